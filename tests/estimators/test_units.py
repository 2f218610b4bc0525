"""Groups and copies as the units of evidence, and effects that are not there."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyblsm
from pyblsm import Events, NestedSequenceModel, SequenceModel
from pyblsm._data.folds import deal
from pyblsm._estimators import asking
from pyblsm._estimators.base import fit_of
from pyblsm._estimators.markov import MarkovChain


def nested(*order, **settings):
    return NestedSequenceModel(*order, random_state=0, n_jobs=1, **settings)


def chains(rng, transitions, n, length):
    """With one matrix of transitions, or one for each."""
    each, symbols = (
        np.broadcast_to(transitions, (n, *transitions.shape[-2:])),
        np.zeros((n, length + 1), int),
    )
    for step in range(length):
        logs = np.log(each[np.arange(n), symbols[:, step]])
        symbols[:, step + 1] = (logs + rng.gumbel(size=logs.shape)).argmax(axis=1)
    return symbols[:, 1:]


def birds(seed, n=6, each=30):
    """Their habits differ, and their label means nothing."""
    rng, bird = np.random.default_rng(seed), np.arange(n).repeat(each)
    songs = chains(rng, rng.dirichlet([2] * 3, (n, 3))[bird], len(bird), 30)
    frame = pd.DataFrame({"label": np.array(["a", "b"])[bird % 2]})
    return Events(songs, covariates=frame), Events(songs, covariates=frame, groups=bird)


@pytest.mark.parametrize(
    "model", [nested(1, effects=()), SequenceModel(1, random_state=0)], ids=["nested", "softmax"]
)
def test_groups_widen_the_rules_also_after_saving(model, tmp_path):
    tables = []
    for events in birds(0):
        model.fit(events).save(tmp_path / "model")
        tables.append(pyblsm.load(tmp_path / "model").rules(3))
    plain, grouped = (table["upper"] - table["lower"] for table in tables)
    assert grouped.mean() > 2 * plain.mean() and not tables[1]["clear"].any()
    assert tables[0]["n_sequences"].equals(tables[1]["n_sequences"])


@pytest.mark.slow
def test_a_label_of_unlike_groups_has_no_effect():
    def false_alarms(events):
        effects = SequenceModel(1, random_state=0).fit(events).covariate_effects()
        return (effects["lower"] * effects["upper"] > 0).mean()

    plain, grouped = np.mean([list(map(false_alarms, birds(seed, 12, 15))) for seed in range(4)], 0)
    assert grouped < min(0.1, plain / 2)


def test_a_group_is_the_same_in_a_later_batch():
    events = birds(0)[1]
    model = nested(1, effects=()).fit(events[::2]).partial_fit(events[1::6])
    assert fit_of(model).all_data.units().number.max() == 5


def test_compare_holds_out_whole_groups():
    """Each bird has one song, so a model that has heard the bird is nearly perfect."""
    songs = np.random.default_rng(0).integers(8, size=(12, 12)).repeat(10, axis=0)
    models, bird = {"nested": nested(4, effects=())}, np.arange(120) // 10
    assert pyblsm.compare(models, songs)["log_loss"].item() < 0.6
    for groups in bird, bird // 4:
        assert pyblsm.compare(models, Events(songs, groups=groups))["log_loss"].item() > 2


def test_compare_scores_counts_as_copies():
    rows = chains(np.random.default_rng(0), 0.1 + 0.6 * np.roll(np.eye(4), 1, 1), 2000, 4).tolist()
    counts, models = Counter(map(tuple, rows)), {n: MarkovChain(n) for n in (0, 1)}
    counted = pyblsm.compare(models, list(map(list, counts)), sample_weight=list(counts.values()))
    columns = ["log_loss", "gap", "gap_se"]
    np.testing.assert_allclose(counted[columns], pyblsm.compare(models, rows)[columns], rtol=0.02)


@pytest.mark.parametrize("short", [1, 2])
@pytest.mark.parametrize("end", [False, True])
def test_one_long_sequence_among_short_ones_is_held_out_in_stretches(short, end):
    rng = np.random.default_rng(0)
    sequences = [rng.integers(4, size=n).tolist() for n in [5000] + [short] * 12]
    table = pyblsm.compare({n: nested(n, effects=(), end=end) for n in (0, 1)}, sequences)
    assert table["log_loss"].max() < 1.45 and (table["gap"] <= 4 * table["gap_se"]).all()


def test_sequences_may_come_from_an_iterator():
    rows, labels = np.random.default_rng(0).integers(3, size=(20, 9)).tolist(), [0, 1] * 10
    for ask in (
        lambda data: pyblsm.compare({1: MarkovChain(1)}, data)["log_loss"],
        lambda data: pyblsm.contrast(data, labels, random_state=0),
    ):
        assert ask(iter(rows)).equals(ask(rows))


def test_compare_refuses_what_fit_does():
    frame = pd.DataFrame(np.random.default_rng(0).integers(4, size=(30, 30))).add_prefix("t")
    frame.insert(0, "id", range(100, 130))
    with pytest.raises(ValueError, match="'id'"):
        pyblsm.compare({"chain": nested(1)}, frame)


@given(
    st.lists(st.tuples(st.integers(1, 9), st.sampled_from([0, 0.5, 1, 2.5, 7])), min_size=12),
    st.integers(2, 6),
)
def test_every_copy_is_held_out_once(rows, n_folds):
    lengths, copies = np.transpose([*rows, *[(9, 1)] * 10])
    held = np.zeros(len(lengths))
    for train, whole, _ in deal(
        lengths.astype(int), copies, None, n_folds, np.random.default_rng(0)
    ):
        own, rest = (np.bincount(p.sequences, p.shares, len(held)) for p in (whole, train))
        np.testing.assert_allclose(own + rest, copies > 0)
        held += own
    np.testing.assert_allclose(held, copies > 0)


def test_a_markov_chain_counts():
    train, test = [list("abcabbacab"), list("cab")], list("abbc")
    pairs = Counter(
        pair
        for each, w in zip(train, [1, 3], strict=True)
        for pair in list(pairwise("^" + "".join(each))) * w
    )
    expected = [
        (pairs[a, b] + 0.5) / (sum(pairs[a, c] for c in "abc") + 1.5) for a, b in pairwise("^abbc")
    ]
    asked = asking.read(nested(1).fit(train), [test], None, True, None)
    chain = MarkovChain(1).fit(train, sample_weight=[1, 3])
    logs, hits = chain.scores(asked.cases, np.array([0, 1, 1, 2]))
    np.testing.assert_allclose(np.exp(logs), expected)
    assert hits.tolist() == [False, True, False, False]


@pytest.mark.parametrize("n", [100, 2000])
def test_a_plain_chain_keeps_no_effects(n):
    rng = np.random.default_rng(0)
    for _ in range(4):
        assert nested(4).fit(chains(rng, rng.dirichlet([0.5] * 8, 8), n, 20)).effects_ == ()


@pytest.mark.parametrize("is_counted", [False, True])
def test_only_what_is_there_saves_log_loss(is_counted):
    transitions = 0.1 + 0.6 * np.roll(np.eye(4), 1, 1)
    rows = chains(np.random.default_rng(0), transitions, 2000, 5)
    rows, counts = np.unique(rows, axis=0, return_counts=True) if is_counted else (rows, None)
    model = nested(3, effects=["position", "recent"]).fit(rows, sample_weight=counts)
    saves, shares = (
        model.summary()["saves"],
        np.bincount(rows.ravel(), None if counts is None else counts.repeat(5)) / 10_000,
    )
    truth = transitions[0] @ np.log(transitions[0]) - shares @ np.log(shares)
    assert saves["order 1"] == pytest.approx(truth, abs=0.03)  # 3.5 errors
    assert saves.drop("order 1").abs().max() < 0.003


def test_an_effect_that_is_there_saves_log_loss():
    rng = np.random.default_rng(0)
    habits = rng.dirichlet([0.3] * 6, (100, 1)).repeat(6, axis=1)
    assert (
        nested(1, effects=["repeats"])
        .fit(chains(rng, habits, 100, 30))
        .summary()["saves"]["repeats"]
        > 0.2
    )


def test_a_clear_rules_interval_is_above_its_baseline():
    model = nested(2, effects=()).fit(pyblsm.datasets.make_careers(300, 0).loc[:, "q1":])
    usual, wide = (model.rules(30, level).query("clear") for level in (0.9, 1 - 1e-12))
    assert len(usual) > len(wide) and (wide["lower"] > wide["baseline"]).all()


def test_an_events_own_column_gets_a_warning():
    log = pd.DataFrame({"case": [1, 1, 2, 2], "act": list("abab"), "desk": list("xyxy")})
    for read in pyblsm.io.read_dataset, pyblsm.io.read_events:
        with pytest.warns(UserWarning, match="'desk' changes within a sequence.*earlier"):
            read(log, id="case", state="act", covariates=["desk"])
