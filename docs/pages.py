"""Runs the manual's examples. `python docs/pages.py` renews their output and their pictures."""

import contextlib
import io
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import pyplot

DOCS = Path(__file__).resolve().parent
# A block of code, and the block that shows what it prints, if there is one.
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.S | re.M)
ALL = [
    page
    for page in [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]
    if BLOCK.search(page.read_text("utf-8"))
]
# These need a clone, and the build or other tests run them.
OF_A_CLONE = re.compile(r"^(make|pip|python benchmarks/).*\n", re.M)


def run(page: Path) -> tuple[str, dict[str, Any]]:
    """Run it in the current folder. Returns its text with today's output, and its variables."""
    variables: dict[str, Any] = {}

    def renewed(block: re.Match[str]) -> str:
        language, code, shown = block.groups()
        if language == "sh" and sys.platform == "win32":
            return block[0]
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            if language == "sh":
                print(run_in_shell(OF_A_CLONE.sub("", code)), end="")
            else:
                exec(compile(code, str(page), "exec"), variables)
        lines = "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())
        return block[0] if shown is None else f"```{language}\n{code}```\n\n```text\n{lines}```\n"

    matplotlib.use("agg")
    try:
        return BLOCK.sub(renewed, page.read_text("utf-8")), variables
    finally:
        pyplot.close("all")


def run_in_shell(script: str) -> str:
    """A cluster gets a free port, and what runs in the background ends with the script."""
    if not script:
        return ""
    with socket.create_server(("127.0.0.1", 0)) as free:
        script = script.replace("8786", str(free.getsockname()[1]))
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
        shell = subprocess.Popen(
            ["sh", "-ec", script], stdout=output, env=os.environ | {"PATH": path}, process_group=0
        )
        try:
            if shell.wait(300):
                raise subprocess.CalledProcessError(shell.returncode, script)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
        output.seek(0)
        return output.read()


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or ALL:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            page.write_text(text := run(page)[0], "utf-8")
            for picture in Path().glob("*.png"):
                if f"images/{picture}" in text:
                    shutil.copy(picture, DOCS / "images")
