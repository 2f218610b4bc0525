"""Each piece of advice is run as it is printed, in Python and on the command line."""

import io
import re
import shlex
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pyblsm import NestedSequenceModel, load
from pyblsm._cli import main
from pyblsm.io import read_sequences

TIMED = {"time": "t", "state": "s"}
# The file's name and content, the options that draw the advice, and the result of taking it.
CASES = {
    "day first": ("t,s\n01/02/2024 9:00,b\n02/01/2024,a\n", TIMED, ["ab"]),
    "weekdays": ("t,s\nThu 1.2.2024,b\nTue 2.1.2024,a\n", TIMED, ["ab"]),
    "short years": ("t,s\n30-01-24,b\n31-01-23,a\n", TIMED, ["ab"]),
    "elapsed": ("t,s\n1:00:30,b\n12:30,a\n", TIMED, ["ab"]),
    "gaps": ("t,s\n201911,a\n201912,b\n202001,b\n202003,a\n", TIMED, [[*"abb", None, "a"]]),
    "months": (
        "t,u,s\n2020-01-01,2020-02-01,a\n2020-03-01,2020-03-01,b\n",
        TIMED | {"until": "u"},
        ["aab"],
    ),
    "two views": (
        "t,view,s\n" + "".join(f"{t},wave: 1,{s}\n{t},spec,{s}\n" for t, s in enumerate("aaba")),
        TIMED,
        ["aaba"],
    ),
    "starts and stops": (
        "t,kind,s\n1,START,a\n2,START,b\n3,POINT,c\n4,STOP,a\n5,STOP,b\n",
        TIMED,
        ["abc"],
    ),
    "life cycle": (
        "t,step,lab,s\n1,start,x,a\n2,complete,x,a\n3,complete,x,b\n4,complete,y,a\n",
        TIMED | {"where": {"lab": "x"}},
        ["ab"],
    ),
    "ids": ("s1\ta\tb\ns2\tb\ns3\ta\ta\tb\n", {"header": False}, ["ab", "b", "aab"]),
    "spells": ('s\n"(a,2)-(b,1)"\n"(b,2)"\n', {"separator": "-"}, ["aab", "bb"]),
    "lists": ("n,s\n1,\"['a', 'b']\"\n2,\"['b', 'b']\"\n", {}, ["ab", "bb"]),
    "digits in cells": ("s\n10 2\n2 10\n", {"separator": ""}, [["10", "2"], ["2", "10"]]),
    "digits": ("10 2\n2 10\n", {"format": "lines"}, [["10", "2"], ["2", "10"]]),
    "spmf": ("1 -1 2 -1 -2\n2 -1 -2\n", {"format": "lines", "tokens": "words"}, ["12", "2"]),
    "json lines": ('{"s": "a"}\n{"s": "b"}\n', {"format": "lines"}, ["ab"]),
    "full stops": ("s\nrun\nrun.\n", {"state": "s"}, [["run", "run."]]),
    "stata": ("t1,t2,t3\na,.a,b\nb,b,a\n", {}, [["a", None, "b"], "bba"]),
    "excel": ("t1,t2,t3\na,#REF!,b\nb,b,a\n", {}, [["a", None, "b"], "bba"]),
    "alignment": (">a\nMK-L\n>b\nMKLL\n", {"format": "fasta"}, [[*"MK", None, "L"], "MKLL"]),
}
VALUE = r"""(?:'[^']*'|\[[^\]]*\]|\{[^}]*\}|\w+)"""
FLAG = r"""--[a-z-]+(?:=-| ,| (?:'[^']*'|(?!--|or\b)[^\s']*[^\s',.]))?"""


def flags(options):
    for name, value in options.items():
        if name == "where":
            value = "=".join(*value.items())
        yield from [f"--no-{name}"] if value is False else [f"--{name}", value]


@pytest.mark.parametrize("case", CASES)
def test_the_advice_works(read, capsys, case):
    content, options, expected = CASES[case]
    expected = list(map(list, expected))
    with warnings.catch_warnings(action="error"), pytest.raises((ValueError, UserWarning)) as said:
        read(content, **options)
    advice = re.search(rf"[Pp]ass (\w+={VALUE}(, \w+={VALUE})*)", str(said.value))[1]
    assert read(content, **options | eval(f"dict({advice})")) == expected

    fit = [*shlex.split("fit a.csv -o m --model nested --order 1 --seed 0"), *flags(options)]
    main(fit)
    advice = shlex.split(re.search(rf"[Pp]ass ({FLAG}( {FLAG})*)", capsys.readouterr().err)[1])
    assert main(fit + advice) == 0
    same = NestedSequenceModel(1, random_state=0).fit(expected)
    assert load("m").score(expected) == pytest.approx(same.score(expected))
    capsys.readouterr()
    header = ["--no-header"] * (case == "ids")  # which belongs to one file
    assert main(["evaluate", "m", "a.csv", "--csv", *header]) == 0  # the model remembers the rest
    assert pd.read_csv(io.StringIO(capsys.readouterr().out))["log_loss"][0] == pytest.approx(
        same.evaluate(expected).log_loss
    )


def test_a_count_that_ends_the_rows(read):
    with pytest.raises(ValueError, match=r"end with a count.*header=False, weights='1'"):
        read("a,b,20\nb,5\nb,a,a,3\n", header=False)
    Path("a.csv").write_text("20,a,b\n5,b\n3,b,a,a\n")
    assert main(shlex.split("fit a.csv -o m --order 1 --model nested --no-header --weights 1")) == 0
    assert list(load("m").classes_) == ["a", "b"]


def test_ids_that_begin_lines_of_words(read):
    content = "1 a b\n2 b\n3 a a b\n"
    with pytest.warns(UserWarning, match="format='table', delimiter=' ', header=False, id='1'"):
        read(content, format="lines", tokens="words")
    found = read(content, format="table", delimiter=" ", header=False, id="1")
    assert found == [["a", "b"], ["b"], ["a", "a", "b"]]


def test_where(read):
    text = "k,ok,s\n1.0,TRUE,a\n2,TRUE,b\n,FALSE,c\n1,FALSE,d\n"
    assert read(text, state="s", where={"k": 1}) == [["a", "d"]]
    assert read(text, state="s", where={"k": ["2", None]}) == [["b", "c"]]
    assert read(text, state="s", where={"k": 1, "ok": True}) == [["a"]]
    assert read("sex,t1,t2\nf,a,b\nm,b,b\nf,b,a\n", where={"sex": "f"}) == [["a", "b"], ["b", "a"]]
    with pytest.raises(ValueError, match=r"matches no row.*'TRUE', 'FALSE'"):
        read(text, state="s", where={"ok": "yes"})
    with pytest.warns(UserWarning, match="lists 3"):
        read(text, state="s", where={"k": [2, 3]})


def test_a_file_that_the_filter_empties_is_no_fault_among_others():
    files = [io.StringIO(f"id,k,s\nu,{row}\n") for row in ("1,a", "2,b")]
    assert read_sequences(files, id="id", state="s", where={"k": 2}) == [["b"]]


@pytest.mark.parametrize("stay", [0, 0.9, 0.99])
def test_rows_that_are_not_pairs_draw_no_warning(stay):
    rng = np.random.default_rng(0)
    for n in (20, 200, 2000):
        states = np.cumsum(rng.random(n) > stay) * 2 % 5 if stay else rng.integers(3, size=n)
        frame = pd.DataFrame(
            {"s": states, "half": np.arange(n) % 2, "coin": rng.integers(2, size=n)}
        )
        frame["sex"] = np.arange(n) < n / 2
        assert read_sequences(frame, state="s") == [states.tolist()]


def test_predict_prints_the_ids(read, capsys):
    read("id,s\nann,a\nann,b\nbob,a\n", id="id", state="s")
    assert main(shlex.split("fit a.csv -o m --id id --state s --model nested")) == 0
    capsys.readouterr()
    assert main(shlex.split("predict m a.csv --csv")) == 0
    assert pd.read_csv(io.StringIO(capsys.readouterr().out))["id"].tolist() == ["ann", "ann", "bob"]
