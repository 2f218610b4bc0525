"""A command unpacks, decodes and splits each of its files once."""

import gzip
import io
import sys
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

from pyblsm._support import limits

from oracle import SHORT

TABLE = "w,age,x,y,z\n" + "".join(f"{1 + n % 2},{20 + n},a,b,a\n2,{n},b,a,b\n" for n in range(9))
EXTRAS = "--weights w --covariates age --sampler ep"


@pytest.fixture
def count_steps(run):
    def count_steps(command):
        counts = Counter()

        def count(frame, event, _):
            name = frame.f_code.co_name
            if event == "call" and name in (
                "_unpacked",
                "sheet_as_text",
                "read_text",
                "split_cells",
            ):
                counts[name] += frame.f_globals["__name__"].startswith("pyblsm.")

        sys.setprofile(count)
        try:
            run(command)
        finally:
            sys.setprofile(None)
        return +counts

    return count_steps


@pytest.mark.parametrize("layout", ["--columns x:z", "--response z"])
@pytest.mark.parametrize("name", ["t.csv.gz", "t.xlsx"])
def test_a_table(count_steps, name, layout):
    Path("t.csv.gz").write_bytes(gzip.compress(TABLE.encode()))
    pd.read_csv("t.csv.gz").to_excel("t.xlsx", index=False)
    once = Counter(["_unpacked", "read_text", "split_cells"] + ["sheet_as_text"] * ("xlsx" in name))
    assert count_steps(f"fit {name} {layout} {EXTRAS} --order 1 -o m") == once
    assert count_steps(f"evaluate m {name}") == once


def test_fasta(count_steps):
    Path("dna.gz").write_bytes(gzip.compress(Path("dna.fa").read_bytes()))
    once = {"_unpacked": 1, "read_text": 1}
    assert count_steps(f"fit dna.gz --order 1 {SHORT} -o m") == once
    assert count_steps("predict m dna.gz") == once


@pytest.mark.parametrize(
    ("content", "fault"),
    [(gzip.compress(b"ACGT", mtime=0)[:-9], "damaged"), (b"AC\1GT", "control code")],
)
def test_a_pipes_fault_outlasts_the_look_at_its_format(run, monkeypatch, content, fault):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert fault in run("evaluate dna.blsm -", 1)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_too_much_fasta_is_refused_before_it_is_decoded(run, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_CASES", 1000)
    Path("big").write_bytes(pack(b">\1\n" + b"ACGT\n" * 500))
    assert run("fit big -o m", 1).startswith("pyblsm: error: 2,000 cases is over the limit")
