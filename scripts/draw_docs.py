"""Redraws each picture in the docs that follows the code which makes it."""

import re
from pathlib import Path

from matplotlib import pyplot

from mcsgen.plots import save_figure

DOCS = Path(__file__).parents[1] / "docs"
BLOCK = re.compile(r'```python\n(.*?)```(?:\s*<img src="(.*?)")?', re.DOTALL)

for page in ("noise.md", "responses.md", "additive.md"):
    names: dict[str, object] = {}
    for code, picture in BLOCK.findall((DOCS / page).read_text("utf-8")):
        exec(code, names)
        if picture:
            save_figure(pyplot.gcf(), DOCS / picture, dpi=110)
        pyplot.close("all")
