"""Layouts and containers: each is read rightly, or refused with advice that works."""

import bz2
import gzip
import io
import lzma
import re
import shlex
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyblsm import ContextClassifier, SequenceModel, load
from pyblsm._cli import main
from pyblsm.io import read_sequences

LOG = {"id": "user", "time": "when", "state": "page"}
SPELLS = {"id": "id", "time": "begin", "until": "end", "state": "state"}
QUICK = {"order": 1, "sampler": "ep"}
WIDE = "t1,t2,t3\na,b,a\nb,b,a\n"
ROWS = [list("aba"), list("bba")]


def log(*times):
    return "user,when,page\n" + "".join(f'u,"{time}",p{n}\n' for n, time in enumerate(times))


@given(st.lists(st.lists(st.sampled_from("abc"), min_size=1), min_size=1), st.randoms())
def test_a_log_in_any_order_comes_back(sequences, random):
    events = [(i, t, s) for i, each in enumerate(sequences) for t, s in enumerate(each)]
    random.shuffle(events)
    expected = [sequences[i] for i in dict.fromkeys(event[0] for event in events)]
    frame = pd.DataFrame(events, columns=["user", "when", "page"])
    assert read_sequences(frame, **LOG) == expected
    assert read_sequences(io.StringIO(frame.to_csv()), **LOG) == expected


@given(st.lists(st.lists(st.sampled_from(["a", " b", "c ", ""]), max_size=3), max_size=9))
def test_quotes_change_nothing(rows):
    def read(quote):
        lines = [",".join(quote + cell + quote for cell in row) for row in [["a", "b"], *rows]]
        text = io.StringIO("\n".join(lines))
        return read_sequences(text, header=False, delimiter=",", columns=["1", "2"])

    assert read("") == read('"')


def test_ids_are_text_and_ties_keep_their_order(read):
    assert read("user,when,page\n01,1,b\n1,1,c\n01,1,a\n", **LOG) == [["b", "a"], ["c"]]


@pytest.mark.parametrize("other", ["ANN", "ann."])
def test_ids_that_look_alike_warn(read, other):
    with pytest.warns(UserWarning, match="look alike"):
        assert read(f"user,when,page\nann,1,a\n{other},2,b\n", **LOG) == [["a"], ["b"]]


def test_an_empty_column_of_states_is_refused(read):
    with pytest.raises(ValueError, match="holds no states"):
        read("user,when,page\nu,1,\nu,2,\n", **LOG)


def test_a_delimiter_that_ends_the_rows_makes_no_row_names(read):
    assert read("t1,t2,t3\na,b,a,\nb,b,a,\n") == ROWS
    assert read("path,n\na>b,1,\nb,2,\n", columns=["path"], separator=">") == [["a", "b"], ["b"]]


def test_gaps_warn_and_a_step_makes_them_missing(read):
    with pytest.warns(UserWarning, match="step=2"):
        read(log(2, 4, 6, 10), **LOG)
    assert read(log(2, 4, 6, 10), **LOG, step=2) == [["p0", "p1", "p2", None, "p3"]]
    assert read(log("2024-01-31", "2024-03-01"), **LOG, step="month") == [["p0", None, "p1"]]
    assert read(log("9:00", "9:30"), **LOG, step="15min") == [["p0", None, "p1"]]


def test_spells(read):
    header = "id,begin,end,state\n"
    assert read(header + "x,5,6,b\nx,1,3,a\n", **SPELLS) == [[*"aaa", None, *"bb"]]
    with pytest.raises(ValueError, match="line 2 and line 3 overlap"):
        read(header + "x,1,3,a\nx,3,4,b\n", **SPELLS)
    with pytest.raises(ValueError, match="ends before it begins"):
        read(header + "x,3,1,a\n", **SPELLS)


@pytest.mark.parametrize(
    "content",
    [
        ",t1,t2,t3\n0,a,b,a\n1,b,b,a\n",
        '"","t1","t2","t3"\n"1","a","b","a"\n"2","b","b","a"\n',
        '"t1" "t2" "t3"\n"1" "a" "b" "a"\n"2" "b" "b" "a"\n',
        ",1,2,3\n1,a,b,a\n2,b,b,a\n",
    ],
)
def test_row_names_are_not_states(read, content):
    assert read(content) == ROWS


def zipped(data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("a.csv", data)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "name, pack",
    [
        ("a.csv.gz", gzip.compress),
        ("a.csv.bz2", bz2.compress),
        ("a.csv.xz", lzma.compress),
        ("a.zip", zipped),
    ],
)
def test_packed_files(read, name, pack):
    packed = pack(WIDE.encode())
    assert read(packed, name) == ROWS
    with pytest.raises(ValueError, match="cannot read"):
        read(packed[:-12], name)


def test_a_workbook_with_several_sheets_needs_one_chosen(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet("data")
    for line in WIDE.split():
        sheet.append(line.split(","))
    book.save(tmp_path / "a.xlsx")
    assert read_sequences(tmp_path / "a.xlsx", sheet="data") == ROWS
    with pytest.raises(ValueError, match="sheet="):
        read_sequences(tmp_path / "a.xlsx")


def test_an_id_joins_rows_across_files():
    files = [io.StringIO(f"user,when,page\nu,{row}\n") for row in ("2,b", "1,a")]
    assert read_sequences(files, **LOG) == [["a", "b"]]


def test_genbank_is_read_and_clustal_is_named(read):
    assert read("LOCUS       X 6 bp\nORIGIN\n        1 acg tac\n//\n", "a.gb") == [list("ACGTAC")]
    with pytest.raises(ValueError, match="Clustal"):
        read("CLUSTAL W (1.83) multiple sequence alignment\n\na  ACGT\nb  ACGA\n", "a.aln")


@pytest.mark.parametrize("content, format", [(">a\nACNGT\n", "fasta"), ("ACNGT\n", "lines")])
def test_n_in_dna_warns_and_can_be_missing(read, content, format):
    with pytest.warns(UserWarning, match="'N'"):
        read(content, format=format)
    assert read(content, format=format, missing=["N"]) == [["A", "C", None, "G", "T"]]


@pytest.mark.parametrize("code", [".", "*", "%", "?", "n/a", "<NA>", r"\N", "#NULL!"])
def test_probable_missing_codes_warn(read, code):
    content = f"{WIDE}a,{code},b\n"
    with pytest.warns(UserWarning, match="often means missing"):
        read(content)
    assert read(content, missing=[code])[-1] == ["a", None, "b"]


@pytest.mark.parametrize(
    "options",
    [{"tokens": "words"}, {"sheet": "x"}, {"step": 1}, {"time": "t1"}, {"separator": ">"}],
)
def test_no_option_is_ignored(read, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        read(WIDE, **options)


@pytest.mark.parametrize(
    "content, expected",
    [
        ("user,when,page\nu,2,b\nv,1,b\nu,1,a\nv,2,b\nv,3,a\n", ["ab", "bba"]),
        ("id,begin,end,state\nx,1,2,a\nx,3,3,b\ny,1,3,b\n", ["aab", "bbb"]),
        ("date,weather\n2024-01-02,b\n2024-01-01,a\n2024-01-03,b\n", ["abb"]),
        ("path,count\na > b > a,4\nb > a,7\n", ["aba", "ba"]),
        ("id,sex,t1,t2,t3\n1,f,a,b,a\n2,m,b,b,a\n", ["aba", "bba"]),
    ],
)
def test_the_advice_works_as_it_is_printed(read, capsys, content, expected):
    with pytest.raises(ValueError, match="If so") as refusal:
        read(content)
    options = eval(f"dict({re.search(r'pass (.*)[.]$', str(refusal.value))[1]})")
    assert read(content, **options) == list(map(list, expected))

    fit = shlex.split("fit a.csv -o m.blsm --order 1 --sampler ep")
    assert main(fit) == 1
    assert main(fit + shlex.split(re.search(r"pass (.*)\.$", capsys.readouterr().err)[1])) == 0
    model = load("m.blsm")
    same = SequenceModel(**QUICK).fit(list(map(list, expected)))
    assert model.score(["a", "b", "b"]) == pytest.approx(same.score(["a", "b", "b"]))
    assert main(["evaluate", "m.blsm", "a.csv"]) == 0  # the model remembers the layout


def test_the_command_line_reads_standard_input_and_several_files(read, monkeypatch):
    read(WIDE)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"t1,t2\nc,a\na,c\n")))
    assert main(shlex.split("fit a.csv - --format table -o m.blsm --order 1 --sampler ep")) == 0
    assert list(load("m.blsm").classes_) == ["a", "b", "c"]


def test_sequences_of_one_symbol_are_refused():
    with pytest.raises(ValueError, match="has one symbol"):
        SequenceModel(**QUICK).fit(np.array(list("abba"))[:, None])


def test_a_frame_gets_the_checks_of_a_file():
    frame = pd.DataFrame({"id": [1, 2, 3], "t1": list("aba"), "t2": list("bba")})
    with pytest.raises(ValueError, match="columns=slice"):
        SequenceModel(**QUICK).fit(frame)
    with pytest.warns(UserWarning, match="looks like an id"):
        ContextClassifier(order=3, sampler="ep").fit(frame, list("xyx"))


def test_polars_frames_and_biopython_sequences():
    polars, seq = pytest.importorskip("polars"), pytest.importorskip("Bio.Seq")
    expected = SequenceModel(**QUICK).fit(ROWS).score(ROWS)
    for data in (polars.read_csv(io.StringIO(WIDE)), [seq.Seq("aba"), seq.Seq("bba")]):
        assert SequenceModel(**QUICK).fit(data).score(data) == pytest.approx(expected)
    assert read_sequences(polars.read_csv(io.StringIO(WIDE))) == ROWS
