"""MkDocs hooks: the README is the home page, and the reference's entries become docstrings."""

import re
from pathlib import Path

from mkdocs.structure.files import File

README = Path(__file__).parents[1] / "README.md"
ENTRY = re.compile(r"^- \[`(\w+)`\]\(\.\./(\S+)\.py\)(.*(?:\n  .*)*)", re.MULTILINE)
SOURCE_LINK = re.compile(r"\[([^]]+)\]\(\.\./([^)]+\.(?:py|yaml))\)")  # the site has no source
ALIASES = ("BareSpline", "BarePosteriorSpline")  # their members are those of the estimators


def on_files(files, config):
    text = re.sub(r'(\]\(|src=")docs/', r"\1", README.read_text("utf-8"))
    files.append(File.generated(config, "index.md", content=text))
    return files


def _directive(entry):
    """An entry shows the members that it names; or else, if it is for analysts, all of its own."""
    name, module, members = entry[1], entry[2].replace("/", "."), re.findall(r"`(\w+)`", entry[3])
    if not members and name not in ALIASES and not module.startswith("mcsgen.training"):
        return f"::: {module}.{name}\n"
    return f"::: {module}.{name}\n    options:\n      members: {members or False}\n"


def _link(found):
    return f"{found[1]} (`{found[2]}`)"


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri == "reference.md":
        markdown = ENTRY.sub(_directive, markdown)
    return SOURCE_LINK.sub(_link, markdown)
