"""Data as people have it."""

import enum

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyblsm import MISSING, ContextClassifier, SequenceModel
from pyblsm._data.symbols import Alphabet, index_symbols, is_missing

from oracle import QUICK

hashables = st.one_of(
    st.text(max_size=3),
    st.integers(),
    st.floats(),
    st.none(),
    st.booleans(),
    st.tuples(st.integers(), st.text(max_size=1)),
)


@given(st.lists(hashables, max_size=20))
def test_encoding_gives_every_value_back(values):
    indexed = index_symbols(values)
    alphabet = Alphabet.of(indexed)
    decoded = [alphabet.symbol(code) for code in alphabet.encode(indexed)]
    assert decoded == [MISSING if is_missing(value) else value for value in values]
    assert repr(alphabet.to_array().tolist()) == repr(alphabet.symbols)


@given(st.text(st.characters()))
def test_a_string_encodes_as_its_list(text):
    assert index_symbols(text).symbols == index_symbols(list(text)).symbols
    np.testing.assert_array_equal(index_symbols(text).index, index_symbols(list(text)).index)


def test_unequal_short_and_empty_sequences():
    sequences = [list("abcab"), ["a"], [], list("cb")]
    model = SequenceModel(**QUICK).fit(sequences)
    assert model.predict_proba(sequences).shape == (8, 3)
    assert model.predict_interval(sequences).shape == (8, 3, 2)
    assert model.predict_proba([]).shape == model.predict_proba("").shape == (0, 3)
    np.testing.assert_array_equal(model.predict_next([]), model.predict_proba("a")[0])


@pytest.mark.parametrize("wrap", [list, pd.Series, pd.Categorical])
@pytest.mark.parametrize(
    "pair",
    [
        ["cat", "dog"],
        [-(10**30), 2**63],
        [-1, 2**63],
        [False, True],
        [(1, "a"), (2, "b")],
        ["é", "🐦"],
        [pd.Timestamp("2020"), pd.Timestamp("2021")],
        [1, "1"],
    ],
)
def test_the_users_own_symbols_come_back(pair, wrap):
    data = wrap(pair * 30 if wrap is list else pd.Series(pair * 30, dtype=object))
    model = SequenceModel(1, tokens="items", **QUICK).fit(data)
    classifier = ContextClassifier(**QUICK).fit([[symbol] for symbol in pair * 30], data)
    for result in (
        model.classes_.tolist(),
        model.predict(data[:3], context=data[:2]).tolist()[:2],
        model.generate(2, context=data[:2], random_state=0),
        classifier.predict([[symbol] for symbol in pair]).tolist(),
        [pattern[0] for pattern in classifier.groups().pattern[1:]],
    ):
        assert repr(result) == repr(pair)
    assert classifier.score([[symbol] for symbol in pair], pair) == 1


@pytest.mark.parametrize(
    ("dtype", "pair"), [("Int64", [1, 2]), ("boolean", [False, True]), ("string", ["a", "b"])]
)
def test_nullable_types(dtype, pair):
    data = pd.Series([*pair, pd.NA, *pair], dtype=dtype)
    model = SequenceModel(1, **QUICK).fit(data)
    assert repr(model.classes_.tolist()) == repr(pair)
    assert model.evaluate(data).n_cases == 4


def test_a_symbol_that_training_never_saw():
    model = SequenceModel(2, **QUICK).fit("abcabc")
    np.testing.assert_array_equal(model.predict_proba("azb"), model.predict_proba("a?b"))
    assert model.predict_next("az").sum() == pytest.approx(1)
    for method in (model.evaluate, model.score):
        with pytest.raises(ValueError, match=r"'z' at position 1.*alphabet="):
            method("azb")
    classifier = ContextClassifier(**QUICK).fit([["a"], ["b"]], ["a", "b"])
    for method in (classifier.evaluate, classifier.score):
        with pytest.raises(ValueError, match=r"'z' at position 1.*classes="):
            method([["z"], ["a"]], ["a", "z"])


def test_a_declared_symbol_that_never_occurs():
    declared = SequenceModel(2, alphabet=list("dcba"), **QUICK).fit("abc" * 50)
    categorical = SequenceModel(2, **QUICK).fit(pd.Categorical(list("abc" * 50), list("dcba")))
    assert declared.classes_.tolist() == categorical.classes_.tolist() == list("dcba")
    assert 0 < declared.predict_next("ab")[0] < 0.05
    assert np.isfinite(declared.score("abd"))


@pytest.mark.parametrize("wrap", [list, np.array, pd.Series])
@pytest.mark.parametrize("missing", [np.nan, None, pd.NA])
def test_missing_values_are_history_but_never_responses(missing, wrap):
    data = wrap([1.0, 2.0, missing, 1.0, 2.0, 1.0])
    model = SequenceModel(2, **QUICK).fit(data)
    assert model.classes_.tolist() == [1, 2]
    assert (len(model.predict_proba(data)), model.evaluate(data).n_cases) == (6, 5)
    assert model.groups().n_cases[0] == 5
    assert (MISSING,) in model.groups().pattern.tolist()
    np.testing.assert_array_equal(model.coefficient([missing]), model.coefficient([MISSING]))

    X = [[value] for value in data[::-1]]
    classifier = ContextClassifier(**QUICK).fit(X, data)
    assert classifier.groups().n_cases[0] == classifier.evaluate(X, data).n_cases == 5
    assert (MISSING,) in classifier.groups().pattern.tolist()


@pytest.mark.parametrize("wrap", [np.array, pd.DataFrame, np.ma.masked_invalid])
def test_missing_cells_that_end_a_row_are_padding(wrap):
    table = wrap(np.array([[1, np.nan, 2, np.nan], [2, 1, 1, 2], [np.nan] * 4]))
    ragged = [[1, None, 2], [2, 1, 1, 2]]
    np.testing.assert_array_equal(
        SequenceModel(2, **QUICK).fit(table).predict_proba(table),
        SequenceModel(2, **QUICK).fit(ragged).predict_proba(ragged),
    )


def test_a_continuous_column_is_refused_at_once():
    values = np.random.default_rng(0).random(5000)
    with (
        pytest.warns(UserWarning, match="almost every value") as caught,
        pytest.raises(ValueError, match=r"5,000 classes need .*MiB.*GiB.*max_memory.*bin"),
    ):
        SequenceModel(warmup=10**9).fit(values)
    assert caught[0].filename == __file__


def test_a_continuous_feature_gets_a_warning():
    frame = pd.DataFrame({"age": np.linspace(0, 1, 100), "sex": [0, 1] * 50})
    with pytest.warns(UserWarning, match="almost every value of column 'age'"):
        ContextClassifier(**QUICK).fit(frame, frame.sex)


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        (np.broadcast_to(1, 10**9), {}, "cases is over the limit"),
        ([0, 1], {"alphabet": range(100_001)}, "symbols is over the limit"),
        (np.arange(10**5) % 9973 % 7, {"order": 9000, "compress": False}, "compress=True"),
        ("ab", {"order": 10_000, "draws": 10**9}, "fewer draws"),
    ],
)
def test_limits(data, settings, message):
    with pytest.raises(ValueError, match=message):
        SequenceModel(**settings).fit(data)


def test_columns_in_another_order_are_an_error():
    frame = pd.DataFrame({"jan": [1, 2], "feb": [2, 2], "mar": [1, 1]})
    for model in (SequenceModel(**QUICK).fit(frame), ContextClassifier(**QUICK).fit(frame, [0, 1])):
        for method in (model.predict, model.predict_interval):
            with pytest.raises(ValueError, match="same order"):
                method(frame[["feb", "jan", "mar"]])
    assert len(SequenceModel(**QUICK).fit(frame).predict(frame[["feb", "mar"]])) == 4


def test_members_of_an_enumeration_are_symbols():
    Call = enum.Enum("Call", "LOW HIGH")
    model = SequenceModel(1, **QUICK).fit([Call.LOW, Call.HIGH, MISSING] * 3)
    assert model.classes_.tolist() == list(Call)
