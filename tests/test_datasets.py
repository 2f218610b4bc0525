import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pyblsm import datasets
from pyblsm.datasets import letters, make_hmm, vowel_consonant, windows


def hmm_probability(sequence):
    """The forward algorithm, for the model that make_hmm's docstring describes."""
    transition = np.full((8, 8), 0.05 / 7)
    for cycle in ([2, 3, 8, 6, 4, 2], [1, 5, 7, 1]):
        for state, successor in itertools.pairwise(cycle):
            transition[state - 1, successor - 1] = 0.95
    emits_one = np.array([0.05, 0.95] * 4)
    forward = np.full(8, 1 / 8)
    for symbol in sequence:
        forward = (forward * (emits_one if symbol == 1 else 1 - emits_one)) @ transition
    return forward.sum()


def test_hmm_sequences_have_their_exact_probabilities():
    n_sequences, length = 300_000, 7
    codes = (make_hmm(n_sequences, length, random_state=0) - 1) @ 2 ** np.arange(length)[::-1]
    expected = [n_sequences * hmm_probability(s) for s in itertools.product([1, 2], repeat=length)]
    assert stats.chisquare(np.bincount(codes, minlength=2**length), expected).pvalue > 1e-3


def test_the_seed_decides_the_hmm_sequences():
    first, again, other = (make_hmm(5, 21, seed).tolist() for seed in (0, 0, 1))
    assert first == again != other


@pytest.mark.parametrize("shape", [(3, 4), (1, 1), (0, 4), (3, 0)])
def test_hmm_has_a_sequence_a_row(shape):
    assert make_hmm(*shape).shape == shape


@pytest.mark.parametrize("count", [-1, 2.0, np.nan, "3", None, True])
def test_counts_must_be_whole_numbers(count):
    with pytest.raises(ValueError, match=r"n_sequences is .* Pass an integer"):
        make_hmm(count, 3)
    with pytest.raises(ValueError, match=r"length is .* Pass an integer"):
        make_hmm(3, count)
    with pytest.raises(ValueError, match=r"order is .* Pass an integer"):
        windows("abcdef", count)


@pytest.mark.parametrize(
    ("text", "as_letters", "as_kinds"),
    [
        ("", "", ""),
        ("AEIOU yz", "aeiou_yz", "VVVVV_CC"),
        ("  It's 9 o'clock!\r\n", "_it_s_o_clock_", "_VC_C_V_CCVCC_"),
        ("V_ _C", "v_c", "C_C"),
        ("Café noir", "caf_noir", "CVC_CVVC"),
    ],
)
def test_text_is_folded_and_runs_of_other_characters_collapse(text, as_letters, as_kinds):
    assert letters(text) == as_letters
    assert vowel_consonant(text) == as_kinds


@pytest.mark.parametrize("function", [letters, vowel_consonant])
@pytest.mark.parametrize("text", [b"abc", ["a", "b"], None])
def test_text_must_be_a_str(function, text):
    with pytest.raises(ValueError, match="text must be a str"):
        function(text)


@pytest.mark.parametrize(
    "container",
    [
        str,
        list,
        tuple,
        lambda text: np.array(list(text)),
        lambda text: pd.Series(list(text), index=[9, 7, 5, 3, 1]),
        lambda text: pd.Series(list(text), dtype="category"),
    ],
)
def test_windows_are_oldest_first(container):
    X, y = windows(container("abcde"), 3)
    assert X.tolist() == [["a", "b", "c"], ["b", "c", "d"]]
    assert y.tolist() == ["d", "e"]


@pytest.mark.parametrize(
    "symbols",
    [
        [1, 2, 3],
        [True, False, True],
        [1, "1", 2.5],
        [1, 2.0, True],
        [(1, 2), (3, 4), (5, 6)],
        [2**63, -1, 0],
        ["a", "\0", "b"],
        ["the", None, "cat"],
    ],
)
def test_windows_keep_the_symbols_types(symbols):
    X, y = windows(symbols, 2)
    assert repr(X[0].tolist() + y.tolist()) == repr(symbols)


def test_windows_keep_a_plain_dtype():
    assert windows(np.arange(4, dtype=np.int8), 1)[0].dtype == np.int8
    assert windows([1, 2, 3], 1)[0].dtype.kind == "i"
    assert windows("abc", 1)[0].dtype.kind == "U"


@pytest.mark.parametrize("dtype", ["Int64", "category"])
def test_a_missing_value_does_not_turn_integers_into_floats(dtype):
    X, y = windows(pd.Series([1, 2, None], dtype=dtype), 2)
    assert all(isinstance(symbol, int | np.integer) for symbol in X[0])
    assert pd.isna(y[0])


def test_order_zero_has_empty_histories():
    X, y = windows("ab", 0)
    assert X.shape == (2, 0)
    assert y.tolist() == ["a", "b"]


def test_windows_are_copies():
    sequence = np.arange(4)
    X, y = windows(sequence, 2)
    X[0, 1] = y[0] = -1
    assert X[1].tolist() == [1, 2]
    assert sequence.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("sequence", "message"),
    [
        ("ab", "needs 3 symbols, and the sequence has 2"),
        ([], "needs 3 symbols, and the sequence has 0"),
        (np.ones((4, 4)), "one flat sequence"),
        (pd.DataFrame({"a": [1, 2, 3]}), "one flat sequence"),
        ([[1, 2], [3], [4]], "one flat sequence"),
        ({1, 2, 3}, "Pass a str, list, array or Series"),
        (None, "Pass a str, list, array or Series"),
    ],
)
def test_windows_need_one_long_enough_sequence(sequence, message):
    with pytest.raises(ValueError, match=message):
        windows(sequence, 2)


def test_people_follow_links_and_go_back_and_robots_do_not():
    log = datasets.make_clicks(20_000, random_state=0)
    assert 3100 < log["page"].nunique() <= 3200
    assert log["time"].is_monotonic_increasing
    before = [log.groupby("session")["page"].shift(lag) for lag in (1, 2)]
    in_section = log["page"].str[:2] == before[0].str[:2]
    shares = pd.DataFrame({"back": log["page"] == before[1], "section": in_section})
    people, robots = shares[before[1].notna()].groupby(log["is_robot"]).mean().to_numpy()
    assert (people > [0.2, 0.9]).all()
    assert robots == pytest.approx([0, 1 / 8], abs=0.05)  # four standard errors


def test_the_tutorials_data_has_what_its_docstrings_plant():
    people = datasets.make_careers(20_000, random_state=0)
    odds = people.groupby("grades")["q2"].agg(
        lambda q: (q == "college").sum() / (q == "school").sum()
    )
    assert odds["high"] / odds["low"] == pytest.approx(4, rel=0.15)
    pages = datasets.make_visits(5000, random_state=0).groupby("visit")["page"]
    carts, bought = pages.shift(0) == "cart", pages.shift(-1) == "buy"
    shares = bought[carts].groupby((pages.shift(1) == "reviews")[carts]).mean()
    assert shares.tolist() == pytest.approx([0.3, 0.85], abs=0.05)
    assert 200_000 < len(datasets.python_manual()) < 500_000


def test_invoices_follow_their_rules():
    log = datasets.make_invoices(4000, random_state=0)
    paths = log.groupby("invoice")["activity"].agg(" ".join)
    assert log["time"].is_monotonic_increasing
    assert paths.str.fullmatch("sent.* (paid|written off)").all()
    for opening, share in (("sent reminded ", 0.65), ("sent disputed reminded ", 0.2)):
        own = paths[paths.str.startswith(opening)]
        assert (own == opening + "paid").mean() == pytest.approx(share, abs=1.5 / len(own) ** 0.5)
