"""XES, JSON Lines, Parquet, SPMF, lists and workbooks; and the formats that are only named."""

import gzip
import io
import json
import sys
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyblsm.io import detect_format, read_dataset, read_sequences, read_table

LOG = {"id": "case", "time": "when", "state": "page"}
EVENTS = pd.DataFrame(
    {
        "case": [7, 8, 7, 7],
        "when": pd.to_datetime([3, 0, 1, 2], unit="ms").tz_localize("UTC").tz_convert("Asia/Tokyo"),
        "page": ["é", "b", "a", None],
    }
)
SEQUENCES = [["a", None, "é"], ["b"]]
XES = """<?xml version="1.0" encoding="UTF-8"?>
<!-- exported -->
<log xmlns="http://www.xes-standard.org/">
<global scope="event"><string key="concept:name" value="__INVALID__"/></global>
<trace>
  <event><string key="concept:name" value="b &amp; c"><string key="concept:name" value="no"/>
    </string><date key="time:timestamp" value="2024-03-01T10:00:00.000+00:00"/></event>
  <event><string key="concept:name" value="a"/>
    <date key="time:timestamp" value="2024-03-01T10:30:00.000+01:00"/></event>
  <string key="concept:name" value="x"/><int key="age" value="30"/>
</trace>
<trace><string key="concept:name" value="x"/><int key="age" value="41"/>
  <event><string key="concept:name" value="é"/><date key="time:timestamp" value="2020-01-01"/>
  </event></trace>
</log>"""
TRACES = [["a", "b & c"], ["é"]]


@pytest.mark.parametrize(
    "name, content",
    [
        ("a.xes", XES),
        ("a.xes.gz", gzip.compress(XES.encode(), mtime=0)),
        ("a.xml", XES.replace("UTF-8", "UTF-16").encode("utf-16")),
        ("a.csv", XES.replace("UTF-8", "ISO-8859-1").encode("latin-1")),
    ],
    ids=["plain", "packed", "wide", "misnamed"],
)
def test_xes_needs_no_options(read, name, content):
    assert read(content, name) == TRACES
    assert detect_format(name) == "xes"
    data = read_dataset(name, covariates=["case:age"])
    assert (data.ids, data.covariates["case:age"].tolist()) == (["x", "x#2"], [30, 41])


def test_xes_without_times_keeps_its_order(read):
    assert read(XES.replace("time:timestamp", "due", 1), "a.xes") == [["b & c", "a"], ["é"]]
    assert read_sequences(io.StringIO(XES)) == TRACES


@pytest.mark.parametrize("entity", ['"a"', 'SYSTEM "a.txt"'])
def test_xes_entities_are_not_expanded(read, entity):
    content = XES.replace("<!-- exported -->", f"<!DOCTYPE log [<!ENTITY e {entity}>]>")
    with pytest.raises(ValueError, match="entity 'e'"):
        read(content.replace("&amp;", "&e;"), "a.xes")


@pytest.mark.parametrize("content", [XES[:-9], "<log><event/></log>", "<log/>", "a,b\n1,2\n"])
def test_broken_xes_is_refused(read, content):
    with pytest.raises(ValueError, match=r"XES|no events"):
        read(content, "a.xes")


@pytest.mark.parametrize("name", ["a.jsonl", "a.json", "a.csv"])
def test_json_lines(read, name):
    text = EVENTS.to_json(orient="records", lines=True, date_format="iso")
    assert read(text, name, **LOG) == SEQUENCES


def test_json_lines_of_lists_and_nested_objects(read):
    assert read('{"a": {"b": [1, "x,y", null, 2]}}', "a.jsonl", separator=",") == [
        ["1", "x,y", None, "2"]
    ]
    assert read('["a", "b"]\n["b"]', "a.jsonl") == [["a", "b"], ["b"]]


@pytest.mark.parametrize("line", ['{"a": 1', "3", '{"a": 1, "a": 2}', "[" * 9999, '[{"a": 1}]'])
def test_broken_json_lines_are_refused(read, line):
    with pytest.raises(ValueError, match="line 2 is not JSON Lines"):
        read('{"a": 1}\n' + line, "a.jsonl", state="a")


def test_parquet(read):
    pytest.importorskip("pyarrow")
    data = EVENTS.set_axis([5, 3, 9, 1]).astype({"page": "category"}).to_parquet()
    assert read(data, "a.parquet", **LOG) == read(data, "a.bin", **LOG) == SEQUENCES
    assert read_table("a.bin", where={"case": 8})["page"].tolist() == ["b"]
    assert read(pd.DataFrame({"s": [[1, 2], [2]]}).to_parquet(), separator=",") == [
        ["1", "2"],
        ["2"],
    ]
    with pytest.raises(ValueError, match="damaged"):
        read(data[:-9], "a.parquet", **LOG)


def test_parquet_says_what_to_install(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ValueError, match="pip install pyarrow"):
        read(b"PAR1\x15", "a.parquet")


def test_spmf(read):
    text = "@CONVERTED_FROM_TEXT\n@ITEM=12=my page\n# note\n<0> 1 -1 <4> 12 -1 -2\n12 -1 -2\n"
    assert read(text, "a.txt") == [["1", "my page"], ["my page"]]
    with pytest.warns(UserWarning, match="several items"):
        assert read("2 1 -1 3 -1 -2", "a.spmf") == [["1 2", "3"]]
    with pytest.raises(ValueError, match="line 2"):
        read("1 -1 -2\n1 -1 2", "a.spmf")


@pytest.mark.parametrize(
    "content, named",
    [
        ('[\n {"case": 1}\n]', "JSON"),
        ("<html><table>", "HTML"),
        ("@r1\nACGT\n+\nIIII\n", "FASTQ"),
        ("1 -1 2 -1 -2\n", "SPMF"),
        (">a\nACGT\n", "FASTA"),
        (b"ARROW1\0\0", "Feather"),
        (b"$FL2@(#) SPSS", "SPSS"),
        (gzip.compress(b"X\n\0\0\0\3", mtime=0), "an R file"),
    ],
    ids=lambda value: value[:6] if isinstance(value, str) else "",
)
@pytest.mark.parametrize("options", [LOG, {"format": "table", "encoding": "cp1252"}], ids=len)
def test_other_formats_are_named_whatever_the_options(read, content, named, options):
    with pytest.raises(ValueError, match=named):
        read(content, **options)


@given(
    st.lists(
        st.lists(st.text("ab, '\"\\[]é", min_size=1).map("x{}x".format), min_size=2), min_size=1
    )
)
def test_lists_as_programs_write_them(sequences):
    for write in (str, json.dumps, lambda each: str(tuple(each))):
        frame = pd.DataFrame({"s": list(map(write, sequences))})
        text = io.StringIO(frame.to_csv(index=False))
        assert read_sequences(text, columns=["s"], separator=",", case="keep") == sequences


@pytest.mark.parametrize(
    "cell", ["['a' 'b']", 'c("a", "b")', "{a,b}", "[a, b]", "[np.str_('a'), np.str_('b')]"]
)
def test_other_lists(cell):
    assert read_sequences(pd.DataFrame({"s": [cell]}), separator=",") == [["a", "b"]]


@pytest.mark.parametrize("cell", [str(np.arange(2000)), "[[1, 2], [3]]"])
def test_lists_that_are_cut_short_or_nested_are_refused(cell):
    with pytest.raises(ValueError, match="nested, broken or cut short"):
        read_sequences(pd.DataFrame({"s": [cell]}), separator=",")


def workbook(rows, merged=()):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(data)
    return data.getvalue()


def test_merged_cells_are_filled_but_titles_are_not(read):
    rows = [["A title"], ["t1", "t2", "t3"], ["a", "c"], ["b"], ["a", "b", "a"], [None, "a", "b"]]
    found = read(workbook(rows, ["A1:C1", "B3:C3", "A4:C4", "A5:A6"]), "a.xlsx")
    assert found == [list(each) for each in ("acc", "bbb", "aba", "aab")]


def test_a_formula_with_no_result_is_refused_only_where_it_is_used(read):
    data = workbook([["t1", "t2", "t3"], ["a", "b", "=A2"], ["b", "a", "a"]])
    assert read(data, "a.xlsx", columns=["t1", "t2"]) == [["a", "b"], ["b", "a"]]
    for options in ({}, {"id": "t3", "state": "t1"}, {"time": "t3", "state": "t1"}):
        with pytest.raises(ValueError, match="formula"):
            read(data, "a.xlsx", **options)


def test_a_point_in_a_count_is_doubted():
    def weights(*cells):
        text = io.StringIO("p;n\n" + "".join(f"a>b;{cell}\n" for cell in cells))
        return read_dataset(text, columns=["p"], separator=">", weights="n").weights.tolist()

    with pytest.raises(ValueError, match="thousands"):
        weights("1.200", "35")
    with pytest.warns(UserWarning, match="thousands"):
        assert weights("1.200", "2.500") == [1.2, 2.5]
    assert weights("1.2000", "35") == [1.2, 35]
    assert weights("1.200", "0.800") == [1.2, 0.8]


def test_the_inputs_that_users_reported(shared):
    pytest.importorskip("pyarrow")
    for case in json.loads((shared / "inputs/cases.json").read_text()):
        found, said = None, []
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                data = read_dataset(
                    io.BytesIO((shared / "inputs" / case["file"]).read_bytes()), **case["options"]
                )
                found = data.weights.tolist() if "weights" in case else data.sequences
            except ValueError as error:
                said.append(str(error))
        said += [str(warning.message) for warning in caught]
        is_right = found is not None and found == case.get("sequences", case.get("weights"))
        assert is_right or ("says" in case and any(case["says"] in each for each in said)), case
