"""Runs the code in the docs, and renews the picture or the printed text that follows each block.

Give pages to do only those, such as `examples/ic50.md`; `README.md` is the opening picture.
"""

import contextlib
import io
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib import pyplot
from PIL import Image

from mcsgen import MonotoneSpline
from mcsgen.plots import ORANGE, tidy

DOCS = Path(__file__).resolve().parents[1] / "docs"
EXAMPLES = sorted(f"examples/{page.name}" for page in DOCS.glob("examples/*.md"))
PAGES = ["README.md", "responses.md", "posterior.md", *EXAMPLES]
BLOCK = re.compile(
    r"```(?P<language>python|sh)\n(?P<code>.*?)```"
    r'(?:\s*<img src="(?P<picture>.*?)"|\s*```text\n(?P<printed>.*?)```)?',
    re.DOTALL,
)


def save(path):
    """The current figure, with a palette of colours, which makes the file much smaller."""
    drawn = io.BytesIO()
    pyplot.savefig(drawn, dpi=130)
    small = Image.open(drawn).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    small.save(path, optimize=True)
    pyplot.close("all")


def draw_the_problem():
    """The same simulated rows, smoothed without and with the knowledge that the curve rises."""
    rng = np.random.default_rng(1)
    x, grid = np.linspace(0, 10, 50), np.linspace(0, 10, 200)

    def truth(x):
        return 100 / (1 + np.exp(2.5 * (5 - x)))

    y = truth(x) + rng.normal(0, 10, x.size)
    _, (left, right) = pyplot.subplots(1, 2, figsize=(8, 2.5), sharey=True, layout="constrained")
    MonotoneSpline("gcv", direction=None).fit(x, y).plot(left, band=False)
    MonotoneSpline().fit(x, y).plot(right)
    for ax in (left, right):
        ax.plot(grid, truth(grid), "--", color=ORANGE, linewidth=1.2, label="truth")
        ax.legend(frameon=False, fontsize="small", loc="upper left")
    tidy(left, "dose", "response", "An ordinary spline goes up and down")
    tidy(right, "dose", "", "mcsgen's never turns back")
    save(DOCS / "images" / "problem.png")


def renew(page):
    names = {}

    def run(block):
        if block["language"] == "sh":
            subprocess.run(block["code"], shell=True, check=True)
            return block[0]
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(block["code"], names)
        if block["picture"]:
            save(page.parent / block["picture"])
        if block["printed"] is None:
            return block[0]
        return f"```python\n{block['code']}```\n\n```text\n{printed.getvalue()}```"

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        page.write_text(BLOCK.sub(run, page.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:] or PAGES:
        if name == "README.md":
            draw_the_problem()
        else:
            renew(DOCS / name)
