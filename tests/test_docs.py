"""The examples in the README, the docs and the docstrings run."""

import doctest
import re
import runpy
import sys
from pathlib import Path

import pytest

import pyblsm

ROOT = Path(__file__).parents[1]


def python_blocks(path):
    return re.findall(r"^```python\n(.*?)^```", path.read_text(encoding="utf-8"), re.S | re.M)


def test_the_readme_example_beats_guessing(capsys):
    exec(python_blocks(ROOT / "README.md")[0], {})
    log_loss = float(re.search(r"log_loss=([\d.]+)", capsys.readouterr().out)[1])
    assert log_loss < 0.9  # guessing among three symbols scores 1.1


@pytest.mark.parametrize(
    "estimator", [pyblsm.SequenceModel, pyblsm.ContextClassifier, pyblsm.InteractionClassifier]
)
def test_docstring_examples(estimator):
    (test,) = doctest.DocTestFinder(recurse=False).find(estimator)
    results = doctest.DocTestRunner().run(test)
    assert results.attempted
    assert not results.failed


def test_the_demo_reads_a_file(tmp_path, monkeypatch, capsys):
    (tmp_path / "song.txt").write_text("Row, row, row your boat. " * 20)
    monkeypatch.setattr(sys, "argv", ["demo.py", "song.txt"])
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples" / "demo.py"), run_name="__main__")
    output = capsys.readouterr().out
    assert all(
        part in output
        for part in (
            "passed its convergence check",
            "Compression",
            "Markov",
            "Rules",
            "your boat",
        )
    )
