"""The examples in the README, the docs and the docstrings run."""

import doctest
import runpy
import sys
from pathlib import Path

import pytest

import pyblsm

import pages

ROOT = Path(__file__).parents[1]
PAGES = [page for page in ROOT.glob("docs/*.md") if pages.BLOCK.search(page.read_text("utf-8"))]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_readme_example_beats_guessing():
    found = pages.run(ROOT / "README.md")[1]
    assert found["model"].evaluate(found["test"]).log_loss < 2  # guessing scores 3.3


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.stem)
def test_every_page_fits_a_model(page):
    assert len(pages.run(page)[1]["model"].rules(1)) == 1


def tutorial(name):
    page = ROOT / "docs" / "tutorials" / f"{name}.md"
    text, found = pages.run(page)
    assert text.count("](../images/") == len(list(Path().glob("*.png")))
    return found


def test_tutorials_find_the_trap_and_the_effect_of_grades():
    found = tutorial("life-courses")
    assert found["longer"][["label", "class"]].iloc[0].tolist() == ["job jobless jobless", "job"]
    clear = found["model"].covariate_effects().query("lower > 0")
    assert set(clear["covariate"]) == {"grades"}


def test_tutorials_find_the_reviews_and_the_odd_visit():
    found = tutorial("event-log")
    assert found["chances"]["buy"] == pytest.approx(0.85, abs=0.1)
    assert found["scores"].argmin() == len(found["test"])


def test_tutorials_find_the_word_break_and_the_lost_letters():
    found = tutorial("long-text")
    assert found["model"].symbol_factors()["carry"].idxmin() == "_"
    assert "".join(found["model"].classes_[found["chances"].argmax(axis=1)]) == "uienau"


@pytest.mark.parametrize(
    "estimator",
    [
        pyblsm.SequenceModel,
        pyblsm.NestedSequenceModel,
        pyblsm.ContextClassifier,
        pyblsm.InteractionClassifier,
    ],
)
def test_docstring_examples(estimator):
    (test,) = doctest.DocTestFinder(recurse=False).find(estimator)
    results = doctest.DocTestRunner().run(test)
    assert results.attempted
    assert not results.failed


def test_the_demo_reads_a_file(tmp_path, monkeypatch, capsys):
    (tmp_path / "song.txt").write_text("Row, row, row your boat. " * 20)
    monkeypatch.setattr(sys, "argv", ["demo.py", "song.txt"])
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
