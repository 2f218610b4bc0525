"""`contrast`, with its plot and its command."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import pyblsm
from pyblsm import END, START, Events, plots
from pyblsm._contrast import shuffling
from pyblsm._contrast.design import Design

pytestmark = pytest.mark.filterwarnings("error")


def contrast(*data, **settings):
    return pyblsm.contrast(*data, random_state=0, **settings)


def songs(rng, birds, shifts, lengths=60, spread=0.7, after=(0, 1)):
    """Each bird has habits of its own. A shift makes a 2 likelier after a pattern."""
    logits = spread * rng.normal(size=(birds.max() + 1, 3, 3, 3))[birds]
    logits[:, *after, 2] += np.reshape(shifts, (-1, *[1] * sum(s == slice(None) for s in after)))
    symbols, every = np.zeros((len(birds), 10 + np.max(lengths)), int), np.arange(len(birds))
    for step in range(2, symbols.shape[1]):
        own = logits[every, symbols[:, step - 2], symbols[:, step - 1]]
        symbols[:, step] = (own + rng.gumbel(size=own.shape)).argmax(axis=1)
    return [
        s[10 : 10 + n] for s, n in zip(symbols, np.broadcast_to(lengths, len(birds)), strict=True)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["birds", "within", "mixed", "lengths", "weights", "three"])
def test_kinds_that_are_alike_seldom_differ(kind):
    rng, birds, found = np.random.default_rng(0), np.arange(72) // 4, []
    for _ in range(150):
        labels = {
            "within": np.arange(72) % 2,
            "mixed": np.where(birds < 6, np.arange(72), birds) % 2,
            "three": birds % 3,
        }.get(kind, birds < 5)
        lengths = np.where(labels, 8, 120) if kind == "lengths" else 60
        weights = rng.integers(1, 9, 72) * (1 + 5 * labels) if kind == "weights" else None
        frame = pd.DataFrame({"x": labels * 1.0})
        events = Events(
            songs(rng, birds, 0, lengths), groups=birds, weights=weights, covariates=frame
        )
        found.append(contrast(events, labels, n=1)["p_value"][0])
    assert np.mean(np.array(found) <= 0.1) < 0.1 + 3 * 0.025


@pytest.mark.parametrize(("after", "named"), [((0, 1), (0, 1)), ((slice(None), 1), (1,))])
def test_the_shortest_pattern_that_explains_a_difference_is_named(after, named):
    birds = np.arange(40)
    table = contrast(
        songs(np.random.default_rng(0), birds, birds % 2 * 2, 300, 0.2, after), birds % 2
    )
    assert table.loc[0, ["pattern", "class", "p_value"]].tolist() == [named, 2, 0.001]
    assert not any(
        len(p) > len(named) and p[-len(named) :] == named
        for p in table.query("p_value < 0.05")["pattern"]
    )


def test_shuffling_within_birds_sees_past_their_habits():
    birds, labels = np.arange(48) // 2, np.arange(48) % 2
    data = songs(np.random.default_rng(0), birds, labels * 1.5, 400, 1.0)
    assert contrast(Events(data, groups=birds), labels)["p_value"][0] < 0.01
    assert contrast(data, labels)["p_value"][0] > 0.05


def test_the_p_value_is_that_of_every_shuffle():
    counts = np.array([12, 20, 17, 25, 14, 22, 27, 19, 30, 24])
    labels, sequences = np.arange(10) >= 5, [[1] * n + [0] * (40 - n) for n in counts]
    gaps = [abs(counts[list(some)].sum() - counts.sum() / 2) for some in combinations(range(10), 5)]
    exact = np.mean(np.array(gaps) >= gaps[0])
    found = contrast(sequences, labels, order=0)["p_value"][0]
    assert found == pytest.approx(exact, abs=4 * np.sqrt(exact / shuffling.N_SHUFFLES))


@settings(max_examples=15)
@given(
    st.lists(st.lists(st.sampled_from(["a", "b", "c", None]), max_size=8), min_size=8, max_size=12)
)
def test_the_shares_are_those_that_were_counted(extra):
    sequences = [[*each, "a", "b", "a"] for each in extra]
    labels, weights = np.arange(len(sequences)) % 2, 1 + np.arange(len(sequences)) % 3
    table = contrast(sequences, labels, sample_weight=weights, end=True, n=50)
    assert table["pattern"].is_unique and table["p_value"].is_monotonic_increasing
    for row in table.to_dict("records"):
        came, n = np.zeros((2, 2)), len(row["pattern"])
        for sequence, label, weight in zip(sequences, labels, weights, strict=True):
            whole = [START, *sequence, END]
            for step in range(max(n, 1), len(whole)):
                if tuple(whole[step - n : step]) == row["pattern"] and whole[step] is not None:
                    came[label] += weight * np.array([whole[step] == row["class"], 1])
        shares = came[:, 0] / np.where(came[:, 1], came[:, 1], np.nan)
        assert row["n_cases"] == came[:, 1].sum()
        np.testing.assert_allclose([row["share(0)"], row["share(1)"]], shares)


def test_counts_are_copies_and_survey_weights_are_not():
    journeys, labels = [list("ab"), list("ac")] * 2, list("xxyy")
    assert contrast(journeys, labels, sample_weight=[600, 400, 400, 600])["p_value"][0] == 0.001
    assert contrast(journeys, labels, sample_weight=[6e8, 4e8, 3e6, 2e6])["p_value"][0] > 0.05
    with pytest.warns(UserWarning, match="so few sequences that no p-value can be much below 0.33"):
        contrast([j * 9 for j in journeys], labels, survey_weight=[600, 400, 400, 600])


@pytest.mark.parametrize("is_paired", [False, True])
def test_many_units_are_pooled_without_mixing_labels(is_paired):
    labels, ones = (np.arange(6000) % 2 if is_paired else np.arange(6000) % 5 // 4), np.ones(6000)
    groups = np.arange(6000) // 2 if is_paired else None
    design = Design.of(labels, groups, ones, ones, np.random.default_rng(0))
    cells, sequences = design.members.nonzero()
    assert (design.labels[cells] == labels[sequences]).all() and len(set(sequences)) == 6000
    assert len(design.labels) <= 500 and len(set(design.members.sum(axis=1))) == 1


def test_bad_labels_are_refused():
    sequences = [list("abab")] * 60
    for labels, message in [
        ([0, 1], "one entry for each"),
        ([0] * 60, "2 to 50"),
        (range(60), "2 to 50"),
        ([0, 1, None] * 20, "missing for sequence 2"),
    ]:
        with pytest.raises(ValueError, match=message):
            contrast(sequences, labels)
    with pytest.warns(UserWarning, match="so few groups"):
        contrast(Events(sequences, groups=np.arange(60) % 6), np.arange(60) % 2)


def test_the_plot_shows_each_labels_shares():
    birds = np.arange(30)
    labels = np.array(["$a$", "_b", "c"])[birds % 3]
    table = contrast(songs(np.random.default_rng(0), birds, 0), labels, n=4)
    ax = plots.contrast(table, ax=Figure().subplots())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["$a$", "_b", "c"]
    np.testing.assert_array_equal(ax.lines[1].get_xdata(), table["share(_b)"])
    with pytest.raises(ValueError, match="the table that"):
        plots.contrast(pyblsm.NestedSequenceModel())
