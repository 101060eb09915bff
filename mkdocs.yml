# `make docs` builds this into site/. The pages load nothing from the network.
site_name: mcsgen
use_directory_urls: false   # so that <img> paths hold as written, and the files open without a server
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
hooks: [scripts/site_hooks.py]
watch: [README.md]
extra_css: [site.css]

theme:
  name: material
  font: false
  icon: {logo: material/chart-bell-curve-cumulative}
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false   # reads the source, so mcsgen need not be installed
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            heading_level: 3
            inherited_members: true
            filters: ["!^_"]
            merge_init_into_class: true
            separate_signature: true
            line_length: 80
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Examples:
      - examples/ic50.md
      - A standard curve: examples/standard-curve.md
      - examples/compounds.md
      - examples/plate-reader.md
      - examples/plates.md
      - examples/rating-curve.md
      - examples/additive-model.md
      - examples/screen.md
      - examples/generator.md
  - Fitting:
      - fitting.md
      - noise.md
      - dependent.md
      - results.md
      - Other responses: responses.md
      - posterior.md
      - additive.md
      - cli.md
      - tables.md
  - Generators:
      - zoo.md
      - training.md
      - screen.md
      - layer.md
      - trainer.md
      - networks.md
      - prior.md
  - Evidence:
      - coverage.md
      - performance.md
      - comparison.md
      - reproduction.md
  - Details:
      - reference.md
      - method.md
      - formats.md
      - architecture.md
