"""Weights, covariates and ids are read with their sequences."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyblsm.io import read_dataset

LONG = {"id": "id", "time": "t", "state": "s"}


def read(text, **options):
    return read_dataset(io.BytesIO(text.encode()), **options)


def columns(data):
    return data.covariates.astype(object).where(data.covariates.notna(), None).to_dict("list")


@pytest.mark.parametrize(
    "text",
    [
        "id,w,sex,age,m1,m2\n7,0.5,f,31.5,a,b\n8,2,NA,,b,a\n",
        "\ufeffid;w;sex;age;m1;m2\r\n7;0,5;f;31,5;a;b\r\n8;2;;NA;b;a\r\n",
        '"id"\t"w"\t"sex"\t"age"\t"m1"\t"m2"\n"7"\t5e-1\t"f"\t31.50\t"a"\t"b"\n"8"\t2.0\tNA\tNaN\t"b"\t"a"',
    ],
)
@pytest.mark.parametrize("chosen", [None, slice("m1", "m2")])
def test_a_sequence_a_row(text, chosen):
    data = read(text, id="id", weights="w", covariates=slice("sex", "age"), columns=chosen)
    assert (data.sequences, data.ids) == ([["a", "b"], ["b", "a"]], ["7", "8"])
    assert data.weights.tolist() == [0.5, 2]
    assert columns(data) == {"sex": ["f", None], "age": [31.5, None]}


def test_paths_with_counts_from_several_files():
    files = [io.StringIO("path,n\na > b,3\nb,1\n"), io.StringIO("n,path\n5,c > a\n")]
    data = read_dataset(files, separator=">", weights="n")
    assert data.sequences == [["a", "b"], ["b"], ["c", "a"]]
    assert (data.ids, data.weights.tolist(), data.covariates) == ([0, 1, 2], [3, 1, 5], None)


@pytest.mark.filterwarnings("ignore:covariate .* changes within")
@given(st.permutations(["p,1,a,2,f,10", "p,2,b,2,f,11", "p,4,a,2,f,13", "q,1,b,3,m,20"]))
def test_covariates_follow_their_symbols(rows):
    data = read(
        "\n".join(["id,t,s,w,sex,dose", *rows]),
        **LONG,
        step=1,
        weights="w",
        covariates=["sex", "dose"],
    )
    lengths = list(map(len, data.sequences))
    table = data.covariates.set_index(np.repeat(data.ids, lengths))
    assert dict(zip(data.ids, data.weights, strict=True)) == {"p": 2, "q": 3}
    np.testing.assert_array_equal(table.loc[["p", "q"], "dose"], [10, 11, np.nan, 13, 20])
    assert table.loc[["p", "q"], "sex"].tolist() == list("ffffm")


@pytest.mark.filterwarnings("ignore:covariate .* changes within")
def test_a_value_on_a_sequences_first_row_alone_holds_for_it():
    data = read("id,t,s,sex\np,1,a,f\np,2,b,\nq,1,b,m\nq,2,a,\n", **LONG, covariates="sex")
    assert columns(data) == {"sex": ["f", "m"]}
    data = read("id,t,s,ill\np,1,a,\np,2,b,yes\nq,1,b,\n", **LONG, covariates="ill")
    assert columns(data) == {"ill": [None, "yes", None]}


def test_a_frame_keeps_its_types():
    frame = pd.DataFrame(
        {"a": ["xy", "yx"], "k": pd.Categorical([1, 2]), "b": [True, False], "n": [1, 2]}
    )
    data = read_dataset(frame, separator="", covariates=["k", "b", "n"])
    assert [dtype.kind for dtype in data.covariates.dtypes] == ["O", "b", "i"]


def test_fasta_has_names_and_numbered_levels_stay_text():
    assert read(">one first\nACGT\n>two\nGGT\n").ids == ["one", "two"]
    with pytest.warns(UserWarning, match="read as levels"):
        data = read("kids,m1,m2\n1,a,b\n3+,b,a\n", covariates=["kids"])
    assert columns(data) == {"kids": ["1", "3+"]}


def test_a_missing_code_that_may_be_a_value_warns():
    with pytest.warns(UserWarning, match="makes '9' missing in column 'x' too"):
        assert columns(read("x,m1,m2\n9,1,9\n3,2,1\n", covariates="x", missing=["9"])) == {
            "x": [None, 3]
        }


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("w,m1,m2\n1,a,b\n,b,a\n", {"weights": "w"}, "weight at line 3 is missing"),
        ("w,m1,m2\n1,a,b\n-1,b,a\n", {"weights": "w"}, "weight at line 3"),
        ("w,m1,m2\n1,a,b\nmany,b,a\n", {"weights": "w"}, "'many' at line 3 is not a number"),
        ('w,m1,m2\n"1,200",a,b\n30,b,a\n', {"weights": "w"}, "may or may not mark thousands"),
        ("x,m1,m2\n5%,a,b\n7%,b,a\n", {"covariates": "x"}, "'5%' is not a number"),
        ("x,m1,m2\n1.5,a,b\n.,b,a\n", {"covariates": "x"}, "'.' at line 3.*missing="),
        ("x,m1,m2\nMale,a,b\nmale,b,a\n", {"covariates": "x"}, "differ only in letter case"),
        (
            "x,m1,m2\n1,a,b\n",
            {"covariates": "y", "header": True},
            "no column 'y'. Choose covariates",
        ),
        ("x,m1,m2\n1,a,b\n", {"covariates": "m1", "columns": ["m1", "m2"]}, "one role"),
        ("id,m1,m2\n1,a,b\n1,b,a\n", {"id": "id"}, "line 3 has the id of an earlier row"),
        ("id,t,s,w\np,1,a,1\np,2,b,2\n", LONG | {"weights": "w"}, "weight at line 3 differs"),
        (">a\nACGT\n", {"format": "fasta", "weights": "w"}, "not a table"),
    ],
)
def test_doubtful_columns_are_refused(text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)
