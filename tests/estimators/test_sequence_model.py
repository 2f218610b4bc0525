import numpy as np
import pandas as pd
import pytest

from pyblsm import START, ContextClassifier, SequenceModel

from oracle import QUICK

TEXT = "abracadabra_cadabra_barbara_abracadabra"


@pytest.fixture
def model(family):
    return SequenceModel(4, prior=family, **QUICK).fit(TEXT)


def test_it_is_the_classifier_on_padded_windows(model):
    padded = [START] * 4 + list(TEXT)
    X = [padded[i : i + 4] for i in range(len(TEXT))]
    classifier = ContextClassifier(prior=model.prior, **QUICK).fit(X, list(TEXT))
    np.testing.assert_array_equal(model.predict_proba(TEXT), classifier.predict_proba(X))


def test_a_fragment_is_as_if_after_a_missing_value(model):
    fragment = model.predict_proba("abra", from_start=False)
    np.testing.assert_array_equal(fragment, model.predict_proba([None, *"abra"])[1:])
    with pytest.warns(UserWarning, match="knows no symbol of the context"):
        assert not np.allclose(fragment, model.predict_proba("abra", context="?"))
    assert not np.array_equal(fragment, model.predict_proba("abra"))


def test_generate_continues_a_prefix():
    assert (
        SequenceModel(random_state=0).fit("abc" * 200).generate(4, context="abca", random_state=0)
        == "bcab"
    )
    model = SequenceModel(2, random_state=0).fit([1, 2, 3] * 200)
    assert model.generate(3, context=[3, 1], random_state=0) == [2, 3, 1]


@pytest.mark.parametrize(
    "same",
    [
        list(TEXT),
        tuple(TEXT),
        np.array(list(TEXT)),
        pd.Series(list(TEXT)),
        pd.Categorical(list(TEXT)),
        [list(TEXT)],
        np.array([list(TEXT)]),
        pd.DataFrame([list(TEXT)]),
        [ord(symbol) for symbol in TEXT],
    ],
)
def test_the_container_and_the_symbols_names_change_nothing(same):
    expected = SequenceModel(4, **QUICK).fit(TEXT).predict_proba(TEXT)
    np.testing.assert_array_equal(SequenceModel(4, **QUICK).fit(same).predict_proba(same), expected)


def test_a_flat_list_of_strings():
    strings = ["ab", "ba", "ab"]
    with pytest.raises(ValueError, match=r"tokens='items'.*tokens='characters'"):
        SequenceModel(**QUICK).fit(strings)
    for settings, classes, n_rows in [
        ({"tokens": "items"}, ["ab", "ba"], 3),
        ({"alphabet": ["ba", "ab"]}, ["ba", "ab"], 3),
        ({"tokens": "characters"}, ["a", "b"], 6),
        ({"alphabet": "ba"}, ["b", "a"], 6),
    ]:
        model = SequenceModel(**settings, **QUICK).fit(strings)
        assert (model.classes_.tolist(), len(model.predict(strings))) == (classes, n_rows)
    assert len(SequenceModel(**QUICK).fit("abba").predict(strings)) == 6
    assert len(SequenceModel(**QUICK).fit([strings]).predict(strings)) == 3
    assert len(SequenceModel(**QUICK).fit(pd.Categorical(strings)).classes_) == 2


def test_a_flat_list_of_tuples():
    pairs = [(1, 2), (2, 1), (1, 2)]
    with pytest.raises(ValueError, match=r"tokens='items'.*lists"):
        SequenceModel(**QUICK).fit(pairs)
    assert SequenceModel(tokens="items", **QUICK).fit(pairs).classes_.tolist() == pairs[:2]


def test_a_string_is_not_taken_for_a_word():
    model = SequenceModel(tokens="items", **QUICK).fit(["the", "cat", "the"])
    with pytest.raises(ValueError, match="list of symbols"):
        model.predict_next("the")


@pytest.mark.slow
def test_real_text_is_predicted_well(shared):
    train, test = (
        (shared / "data" / "splits" / f"alice-vco-1k.{part}").read_text().strip()
        for part in ("train", "test")
    )
    model = SequenceModel(order=20, random_state=0).fit(train)
    assert model.evaluate(test, context=train).log_loss <= 0.80
