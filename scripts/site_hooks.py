"""MkDocs hooks: the README is the home page, and the reference's entries become docstrings."""

import re
from pathlib import Path

from mkdocs.structure.files import File

README = Path(__file__).parents[1] / "README.md"
ENTRY = re.compile(r"^- \[`(\w+)`\]\(\.\./(\S+)\.py\)(.*(?:\n  .*)*)", re.MULTILINE)


def on_files(files, config):
    text = re.sub(r'(\]\(|src=")docs/', r"\1", README.read_text("utf-8"))
    files.append(File.generated(config, "index.md", content=text))
    return files


def _directive(entry):
    name, module, members = entry[1], entry[2].replace("/", "."), re.findall(r"`(\w+)`", entry[3])
    return f"::: {module}.{name}\n    options:\n      members: {members or False}\n"


def on_page_markdown(markdown, page, **_):
    return ENTRY.sub(_directive, markdown) if page.file.src_uri == "reference.md" else markdown
