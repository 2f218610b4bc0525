import contextlib
import csv
import gzip
import io
import textwrap
import unicodedata

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyblsm.io import FORMATS, detect_format, read_sequences, read_table

TABLE = "jan,feb,mar\nécole,job,job\njob,,école\nécole,job,\n"
ROWS = [["école", "job", "job"], ["job", None, "école"], ["école", "job"]]
SAMPLES = {
    "a.csv": (TABLE, ROWS),
    "a.txt": ("déjà\nvu\n", [list("déjà\nvu")]),
    "a.fasta": (">é one\nacGT\nAC\n\n>two\n>three\nn-*\n", [list("ACGTAC"), [], list("N-*")]),
}
SAVED_AS = {
    **{
        encoding: lambda text, encoding=encoding: text.encode(encoding)
        for encoding in (
            "utf-8",
            "utf-8-sig",
            "utf-16",
            "utf-16-le",
            "utf-16-be",
            "utf-32",
            "cp1252",
        )
    },
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "line separator": lambda text: text.replace("\n", "\u2028").encode(),
    "no final newline": lambda text: text.rstrip("\n").encode(),
    "blank lines around": lambda text: f"\n{text}\n\n".encode(),
    "decomposed": lambda text: unicodedata.normalize("NFD", text).encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")

    def read(name, content, reader=read_sequences, **options):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return reader(folder / name, **options)

    return read


@pytest.mark.parametrize("form", SAVED_AS)
@pytest.mark.parametrize("name", SAMPLES)
def test_files_as_people_save_them(read, name, form):
    text, expected = SAMPLES[name]
    assert read(name, SAVED_AS[form](text)) == expected


@pytest.mark.parametrize("columns", [None, slice("jan", "mar"), ["jan", "feb", "mar"]])
@pytest.mark.parametrize(
    "text",
    [
        TABLE.replace(",", ";"),
        TABLE.replace(",", "\t"),
        "sep=;\n" + TABLE.replace(",", ";"),
        "Careers of 1993\n\n" + TABLE,
        "Careers,,\n,,\n" + TABLE,
        "Careers, 1993\n" + TABLE.replace(",", ";"),
        TABLE.replace("\n", "\n,,\n\n"),
        TABLE.replace(",", " , ").replace("job", "\xa0job"),
        TABLE.replace("job", ' "job" '),
        TABLE.replace("\n", ",,\n"),
        TABLE.replace(",,", ",NA,"),
        TABLE + "jan,feb,mar\n",
        "Careers, 1993\n" + TABLE,
        "," + TABLE.replace("\n", "\n,"),
    ],
)
def test_tables_as_people_save_them(read, text, columns):
    assert read("a.csv", text, columns=columns) == ROWS


def test_plain_text(read):
    assert read("a.txt", "To be\n\n or \n", format="lines") == [list("To be"), list("or")]
    assert read("a.txt", "To be\nor", tokens="words", case="lower") == [["to", "be", "or"]]
    assert read("a.txt", "a\xa0b \nc\n  \n") == [list("a b\nc")]
    assert read("a.txt", "> quoted\nand so, on") == [list("> quoted\nand so, on")]
    assert (
        read("genome", ">a\nac\n")
        == read("a.fa.gz", gzip.compress(b">a\nac", mtime=0))
        == [["A", "C"]]
    )


@pytest.mark.parametrize(
    ("name", "content", "format"),
    [("a.CSV", TABLE, "table"), ("a", ">a\nAC\n", "fasta"), ("a.txt", "ab\nba\n", "text")],
)
def test_the_detected_format_is_the_one_read(read, name, content, format):
    assert format in FORMATS
    assert read(name + ".gz", gzip.compress(content.encode("utf-16")), detect_format) == format
    assert read(name, content, tokens=None) == read(name, content, format=format)


def test_a_table_of_features_needs_no_header(read):
    table = read("a.csv", "a,b\nb,\na,a\n", read_table)
    assert table.to_dict("list") == {"1": ["a", "b", "a"], "2": ["b", None, "a"]}
    assert list(table.dtypes) == [object, object]


def test_a_state_may_be_called_none_or_na(read):
    assert read("a.csv", "x,y\nNone,Mild\nNA,None\n") == [["None", "Mild"], [None, "None"]]
    regions = "x,y\nEU,NA\nNA,EU\n"
    assert read("a.csv", regions, missing=[]) == [["EU", "NA"], ["NA", "EU"]]
    assert read("a.csv", regions, missing="NA") == [["EU"], [None, "EU"]]


def test_columns_of_one_name_are_told_apart_by_number(read):
    table = read("a.csv", "x,y,x\na,b,c\n", read_table, columns=["x#2", "x#1"])
    assert table.to_dict("list") == {"x#2": ["c"], "x#1": ["a"]}


def test_a_row_that_holds_the_column_numbers_is_not_a_header(read):
    rows = read("a.csv", "1,1,2\n1,2,3\n3,2,1\n", columns=slice("1", "3"))
    assert rows == [list("112"), list("123"), list("321")]
    assert read("a.csv", "id,1993,1994\n7,1,2\n", columns=slice("1993", "1994")) == [["1", "2"]]


def test_spaces_do_not_hide_a_format_or_split_a_state(read):
    assert read("a.txt", ">a\nACGT AC\n>b\nac gt\n") == [list("ACGTAC"), list("ACGT")]
    assert read("a.csv", "x,y\nat home,at\xa0home\n") == [["at home", "at home"]]


def test_table_options(read):
    assert read("a.csv", "a\na,b,a\nb,b\n") == [["a"], ["a", "b", "a"], ["b", "b"]]
    assert read("a.csv", "x,y\n1.0,2\n2.0,1\n") == [["1", "2"], ["2", "1"]]
    assert read("a.csv", "x,y\nNA,None\n-,NA\n", missing=["-"]) == [["NA", "None"], [None, "NA"]]
    assert read("a.csv", "x,y\nJob,job\n", case="lower") == [["job", "job"]]
    assert read("a.csv", "x,y\nJob,job\n", case="keep") == [["Job", "job"]]
    assert read("a.dat", "x|y\na|b\n", delimiter="|", columns=["y", "x"]) == [["b", "a"]]
    assert read("a.txt", "żółw".encode("cp1250"), encoding="cp1250") == [list("żółw")]
    assert read("a.csv", TABLE, read_table).to_dict("list")["feb"] == ["job", None, "job"]


@pytest.mark.parametrize(
    ("name", "content", "options", "message"),
    [
        ("a.csv", "x,y\nJob,job\n", {}, "'Job' and 'job'.*case="),
        ("a.csv", "1,2,3\n1,1,2\n", {}, "line 1 could be.*header="),
        ("a.csv", "id,x,y\n7,a,b\n8,b,a\n", {}, "column 'id'.*columns="),
        ("a.csv", "sex,x,y\n" + "m,a,b\nf,b,a\n" * 3, {}, "column 'sex'.*columns="),
        ("a.csv", "x,y\na,b\na,b\nb,a\na,b,a\n", {}, "line 5 has 3 cells"),
        ("a.csv", 'x,y\n"a,b\na,b\n', {}, "line 2.*quotes"),
        ("a.csv", TABLE + "Source: a survey\n", {}, "line 5 looks like a note"),
        ("a.csv", "x y\na b\n", {}, "delimiter="),
        ("a.csv", "x,x,y\na,b,a\n", {"columns": ["x"]}, "named 'x'.*columns= as x#1"),
        ("a.csv", "x,x\na,b\n", {"reader": read_table, "header": True}, "columns= as x#1"),
        ("a.csv", "x,y\nEU,NA\nNA,AS\n", {}, "NA in column 'x'.*missing="),
        ("a.csv", 'x,y\n"job","NA"\n', {}, "NA in column 'y'.*missing="),
        ("a.csv", "x,y\n1.5,1.50\n", {}, "'1.5' and '1.50'.*case="),
        ("a.csv", "x;y\n1.5;1,5\n", {}, "'1.5' and '1,5'"),
        ("a.csv", "x,y\n1000,1.00E+03\n", {}, "'1000' and '1.00E.03'"),
        ("a.csv", "who,x,y\nann,a,b\nbob,b,a\n", {}, "column 'who'.*columns="),
        ("a.csv", "x,sex,y\na,m,b\nb,f,a\n", {}, "column 'sex'.*columns="),
        ("a.csv", "sex,t1,t2\n1,1,2\n2,2,1\n", {}, "column 'sex'.*columns="),
        ("a.csv", "p,q,x,y\n" + "no,yes,a,b\nyes,no,b,a\n" * 2, {}, "column 'q'.*columns="),
        ("a.csv", TABLE + "Source: a survey, 1993\n", {}, "line 5 looks like a note"),
        ("a.csv", "id,x\n1,2\n2,2\nTotal,4\n", {"columns": ["x"]}, "line 4 looks like totals"),
        ("a.csv", "x,y\n-,(code)\na,b\n", {}, "line 2 looks like units"),
        ("a.csv", '"x\n1",y\na,b\n', {"columns": ["z"]}, "from x 1, y"),
        ("a.txt", "a,b,a,b\n", {}, "table or text"),
        ("a.txt", TABLE.replace(",", ", "), {}, "table or text"),
        ("a.txt", "żółw idzie".encode("cp1250"), {}, "line 1.*encoding="),
        ("a.txt", "a\n\x1b[32mb", {}, "line 2 holds the control code"),
        ("a.fa", "@r\nAC\n+\nII\n", {}, "FASTQ"),
        ("a.csv", TABLE, {"columns": ["apr"]}, "no column 'apr'.*jan, feb"),
        ("a.csv", TABLE, {"columns": slice("mar", "jan")}, "earlier column first"),
        ("a.txt", TABLE, {}, "table or text.*format="),
        ("a.txt", "привет мир".encode("cp1251"), {}, "line 1.*encoding="),
        ("a.txt", "café crème".encode("mac-roman"), {}, "encoding="),
        ("a.txt", "é".encode() + "é".encode("cp1252"), {}, "encoding="),
        ("a.txt", " \n", {}, "empty"),
        ("a.txt", bytes(range(256)), {}, "binary"),
        ("a.txt", "ab", {"format": "json"}, "unknown"),
        ("a.txt", "ab", {"encoding": "klingon"}, "unknown"),
        ("a.xlsx", b"PK\x03\x04", {}, "workbook"),
        ("a.gz", gzip.compress(b"abc" * 50, mtime=0)[:-9], {}, "gzip"),
        ("a.fq", "@r\nAC\n+\nII\n", {}, "FASTQ"),
        ("a.fa", ">r\nAC\n61 AC\n", {}, "line 3 holds '6'"),
        ("a.fa", "AC\n>r\nAC\n", {}, "line 1 comes before"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(read, name, content, options, message):
    with pytest.raises(ValueError, match=f"cannot read .*{name}: .*{message}"):
        read(name, content, **options)


states = st.text('abé,;\t" ', min_size=1, max_size=3).map(lambda text: f"s{text}s")


@given(
    st.lists(st.lists(states, min_size=1, max_size=4), min_size=1, max_size=6),
    st.sampled_from(",;\t"),
    st.sampled_from(list(SAVED_AS)),
)
def test_any_table_comes_back(read, rows, delimiter, form):
    text, rows = io.StringIO(), [*rows, ["s", "s"]]  # a lone last cell could be a footnote
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerows([["t1", "t2", "t3", "t4"], *rows])
    content = SAVED_AS[form](text.getvalue())
    assert read("a.csv", content, columns=slice("t1", "t4"), case="keep") == rows


@given(
    st.lists(st.text("ACGTN", min_size=1, max_size=30), min_size=1, max_size=4),
    st.integers(1, 12),
    st.sampled_from([str.upper, str.lower]),
    st.sampled_from(list(SAVED_AS)),
)
def test_any_fasta_comes_back(read, records, width, change_case, form):
    text = "".join(f">r\n{textwrap.fill(change_case(record), width)}\n" for record in records)
    assert read("genome", SAVED_AS[form](text), missing=[]) == list(map(list, records))


@given(
    st.lists(st.lists(st.text("abc'", min_size=1), min_size=1), min_size=1, max_size=4),
    st.sampled_from(list(SAVED_AS)),
)
def test_any_lines_of_words_come_back(read, lines, form):
    text = "".join(" ".join(words) + "\n" for words in lines)
    assert read("a.txt", SAVED_AS[form](text), format="lines", tokens="words") == lines


@settings(max_examples=300)
@given(st.binary(max_size=30) | st.text('ab1,;"\n >\t'), st.sampled_from(list(SAMPLES)))
def test_any_bytes_give_symbols_or_a_value_error(read, content, name):
    with contextlib.suppress(ValueError):
        sequences = read(name, content)
        assert all(symbol is None or symbol for sequence in sequences for symbol in sequence)


def test_real_files(shared):
    path = shared / "data" / "raw" / "mvad.csv"
    expected = pd.read_csv(path).loc[:, "Jul.93":"Jun.99"].to_numpy().tolist()
    assert read_sequences(path, columns=slice("Jul.93", "Jun.99")) == expected
    with pytest.raises(ValueError, match="columns="):
        read_sequences(path)
    for split in (shared / "data" / "splits").iterdir():
        assert read_sequences(split) == [list(split.read_text().removesuffix("\n"))]
    assert detect_format(path.with_name("alice29.txt")) == "text"
