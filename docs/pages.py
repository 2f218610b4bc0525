"""Runs the Python in the manual. `python docs/pages.py` also renews the tutorials' results."""

import contextlib
import io
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import pyplot

DOCS = Path(__file__).resolve().parent
# A block of code, and the block that shows what it prints, if there is one.
BLOCK = re.compile(r"^```python\n(.*?)^```\n(\n```text\n.*?^```\n)?", re.S | re.M)


def run(page: Path) -> tuple[str, dict[str, Any]]:
    """Run it in the current folder. Returns its text with today's output, and its variables."""
    variables: dict[str, Any] = {}

    def renewed(block: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(block[1], str(page), "exec"), variables)
        lines = "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())
        return f"```python\n{block[1]}```\n\n```text\n{lines}```\n" if block[2] else block[0]

    matplotlib.use("agg")
    try:
        return BLOCK.sub(renewed, page.read_text("utf-8")), variables
    finally:
        pyplot.close("all")


if __name__ == "__main__":
    for tutorial in (DOCS / "tutorials").glob("*.md"):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            tutorial.write_text(run(tutorial)[0], "utf-8")
            for picture in Path().glob("*.png"):
                shutil.copy(picture, DOCS / "images")
