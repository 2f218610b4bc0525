"""The examples in the README, the docs and the docstrings run, and print what they show."""

import doctest
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import pyblsm

import pages

ROOT = Path(__file__).parents[1]
NUMBER = re.compile(r"(-?\d[\d,]*\.?\d*)")
SLOW = {
    "clicks",
    "event-log",
    "long-runs",
    "command-line",
    "covariates",
    "interactions",
    "long-text",
    "system-log",
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def agree(printed, shown, share=0.01):
    """The words are the same, and each number is within that share or one in its last digit."""
    found, expected = (NUMBER.split(" ".join(text.split())) for text in (printed, shown))

    def is_close(one, other):
        digit = 10.0 ** -len(other.partition(".")[2])
        one, other = (float(each.replace(",", "")) for each in (one, other))
        return abs(one - other) <= max(share * abs(other), 1.01 * digit)

    return found[::2] == expected[::2] and all(map(is_close, found[1::2], expected[1::2]))


def test_outputs_that_differ_do_not_agree():
    assert agree("loss  0.93 in 1,505 cases", "loss 0.92 in 1,500 cases")
    for other in (
        "loss 0.94 in 1,500 cases",
        "loss 0.92 in 1,600 cases",
        "gain 0.92 in 1,500 cases",
    ):
        assert not agree(other, "loss 0.92 in 1,500 cases")
    assert not agree("", "0.92")


def commonest_sections(branches):
    """Of each branch's most visited pages."""
    return [{page.split("/")[0] for page in row[:3]} for row in branches["symbols"]]


# What a page's words or pictures claim, beyond what it prints.
CLAIMS = {
    "life-courses": lambda model, **_: (
        set(model.covariate_effects().query("lower > 0")["covariate"]) == {"grades"}
    ),
    "event-log": lambda plain, ahead, **_: (
        "disputed reminded" in set(plain.rules(8).query("clear")["label"])
        and abs(ahead["p(paid)"].mean() - ahead["was_paid"].mean()) < 0.05
        and Path("invoices.blsm").exists()
    ),
    "clicks": lambda branches, **_: (
        sum(map(len, found := commonest_sections(branches))) == len(set.union(*found)) == 8
    ),
    "system-log": lambda top, **_: (
        [Path("today.csv").read_text().splitlines()[n - 1][20:] for n in top["line"][:2]]
        == ["1300,disk_error", "1100,write"]
    ),
    "long-text": lambda model, **_: model.symbol_factors()["carry"].idxmin() == "_",
    "checking": lambda model, **_: model.draws_ == 700 and model.summary()["r_hat"].max() < 1.05,
    "covariates": lambda effects, scores, **_: len(effects) and np.isfinite(scores).all(),
    "questions": lambda table, **_: table.index[-1] == 0,
    "plots": lambda ax, **_: "h" in [label.get_text() for label in ax.get_yticklabels()],
    "priors": lambda model, prior, **_: model.prior_.scales == prior.scales,
    "long-runs": lambda model, **_: all(
        each.suggest("GATTAC").index[0] == "A" for each in (model, pyblsm.load("genome.blsm"))
    ),
}


def marked(page):
    is_slow = [pytest.mark.slow] * (page.stem in SLOW)
    return pytest.param(page, marks=is_slow, id=page.with_suffix("").relative_to(ROOT).as_posix())


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning", "ignore:Port")
@pytest.mark.parametrize("page", [marked(page) for page in pages.ALL if page.stem != "paper"])
def test_a_page_prints_what_it_shows(page):
    text = page.read_text("utf-8")
    renewed, variables = pages.run(page)
    printed, shown = ([b[3] for b in pages.BLOCK.finditer(t) if b[3]] for t in (renewed, text))
    share = 0.15 if "python_manual" in text else 0.01  # which differs between versions of Python
    assert shown or page.stem in CLAIMS
    for found, expected in zip(printed, shown, strict=True):
        assert agree(found, expected, share), f"it printed\n{found}and shows\n{expected}"
    assert page.stem not in CLAIMS or CLAIMS[page.stem](**variables)
    assert all(Path(name).exists() for name in re.findall(r"\.\./images/(.+\.png)", text))


@pytest.mark.skipif(sys.platform == "win32", reason="it has no sh")
def test_a_shell_example_that_fails_is_noticed():
    with pytest.raises(subprocess.CalledProcessError):
        pages.run_in_shell("pyblsm --no-such-flag\necho done")


def test_the_make_targets_and_scripts_that_the_manual_names_exist():
    texts = "".join(p.read_text("utf-8") for p in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
    targets = set(re.findall(r"(?m)^([\w-]+):", (ROOT / "Makefile").read_text()))
    assert {"demo"} <= set(re.findall(r"(?m)(?:^|`)make ([\w-]+)", texts)) <= targets
    assert all((ROOT / name).exists() for name in re.findall(r"benchmarks/\w+\.py", texts))


@pytest.mark.parametrize(
    "estimator",
    [
        pyblsm.SequenceModel,
        pyblsm.NestedSequenceModel,
        pyblsm.ContextClassifier,
        pyblsm.InteractionClassifier,
        pyblsm.Stream,
        pyblsm.Events,
    ],
)
def test_docstring_examples(estimator):
    (test,) = doctest.DocTestFinder(recurse=False).find(estimator, extraglobs=vars(pyblsm))
    results = doctest.DocTestRunner().run(test)
    assert results.attempted
    assert not results.failed


def test_the_demo_reads_a_file(tmp_path, monkeypatch, capsys):
    (tmp_path / "song.txt").write_text("Row, row, row your boat. " * 20)
    monkeypatch.setattr(sys, "argv", ["demo.py", "song.txt"])
    runpy.run_path(str(ROOT / "examples" / "demo.py"), run_name="__main__")
    output = capsys.readouterr().out
    for part in ("passed its convergence check", "it expects: r ", "Rules", "your boat"):
        assert part in output
    ours, markov = map(float, re.findall(r"(?:this model|order 0) +([\d.]+)", output))
    assert ours < markov / 10
    assert Path("demo.png").stat().st_size > 10_000
