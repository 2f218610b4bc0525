"""The effects' features against brute force, their regressions against dense algebra, and fits."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyblsm
from pyblsm import NestedSequenceModel
from pyblsm._core import choices as core
from pyblsm._core.runtime import instruction_sets
from pyblsm._nested import regressions
from pyblsm._nested.design import Design
from pyblsm._nested.symbol_tree import SymbolTree
from pyblsm._nested.symmetric import Symmetric

import nested_oracle as oracle

MISSING = -2
RECALLS = [
    (1, 40, 8),
    (2, 24, 4),
    (3, 16, 3),
    (4, 8, 2),
    (6, 8, 2),
    (10, 8, 2),
    (16, 8, 2),
    (32, 8, 2),
]
MOTIFS = st.tuples(
    st.lists(st.sampled_from([0, 1, 2, 3, 4, MISSING]), max_size=6), st.integers(1, 15)
)
SEQUENCES = st.lists(
    st.lists(MOTIFS, max_size=3).map(
        lambda parts: [0, *(s for part, n in parts for s in part * n)]
    ),
    min_size=1,
    max_size=3,
)


@pytest.fixture(scope="module", params=instruction_sets())
def simd(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYBLSM_SIMD", request.param)
        yield


def pasts(sequences):
    return [
        (each[:t], symbol) for each in sequences for t, symbol in enumerate(each) if symbol >= 0
    ]


def described(sequences, design):
    keys = oracle.keys_of(sequences, 5, 2)
    tree = SymbolTree.grow(keys, None, 0, 1)
    n = tree.count_choices(keys).sum()
    recent, repeats = (
        np.empty((len(keys.places), len(design.centre)), np.int8),
        np.zeros((n, 16), np.int8),
    )
    cases = keys.codes, keys.places, max(map(len, sequences)), np.arange(n, dtype=np.int32)
    core.describe(design, tree, *cases, recent, repeats)
    return tree, recent / 16, repeats / 16


def repeat_counts(past, share_of):
    """Features x symbols: each count over its ε."""
    counts = np.zeros((16, 5))
    for age, symbol in enumerate(reversed(past), 1):
        if symbol >= 0:
            counts[:3, symbol] += [0.5 ** (age / life) / (life / 3) for life in (3, 30, 300)]
            counts[3, symbol] = -share_of[symbol] / 1.02
            counts[4:8, symbol] += np.arange(1, 5) == age
    for row, (length, most, life) in enumerate(RECALLS, 8):
        visits = [t for t in range(length, len(past)) if past[t - length : t] == past[-length:]]
        for age, symbol in enumerate([past[t] for t in visits[::-1] if past[t] >= 0][:most], 1):
            counts[row, symbol] += 0.5 ** (age / life)
    return counts


@settings(max_examples=25)
@given(SEQUENCES)
def test_the_repeats_are_those_of_brute_force(simd, sequences):
    tree, _, found = described(sequences, Design(repeats=True, counts_unused=True))
    paths, expected = oracle.paths(tree), []
    share_of = [tree.shares[path[-1][0], int(path[-1][1])] for path in paths]
    for past, symbol in pasts(sequences):
        counts = repeat_counts(past, share_of)
        for fork, _ in paths[symbol]:
            sides = [[(fork, right) in path for path in paths] for right in (False, True)]
            logs = np.log1p(counts @ np.transpose(sides) / tree.shares[fork])
            expected.append(logs[:, 1] - logs[:, 0])
    np.testing.assert_allclose(found, np.clip(expected, -127 / 16, 127 / 16), atol=0.032)


@settings(max_examples=25)
@given(SEQUENCES)
def test_the_recent_sums_are_those_of_brute_force(simd, sequences):
    rng = np.random.default_rng(0)
    vectors, (centre, scale) = rng.normal(size=(5, 8)) / 3, rng.uniform(0.2, 1, (2, 24))
    design = Design(
        False, False, 0, *(each.astype(np.float32) for each in (vectors, centre, scale))
    )
    expected = []
    for past, _ in pasts(sequences):
        known = [(age, symbol) for age, symbol in enumerate(reversed(past)) if symbol >= 0]
        sums = [
            sum((0.5 ** (a / life) * vectors[s] for a, s in known), np.zeros(8))
            for life in (0.5, 4, 32)
        ]
        expected.append((np.sign(sums) * np.log1p(4 * np.abs(sums))).ravel())
    np.testing.assert_allclose(
        described(sequences, design)[1], (expected - centre) * scale, atol=0.032
    )


def test_the_positions_keys():
    sequences = [[0, MISSING, 1], [2] * 600]
    keys = oracle.keys_of(sequences, 3, 1).of_positions(520)
    steps = np.minimum([1, 3, *range(1, 601)], 520)
    thirds = [max(n for n in range(40) if 2**n <= int(step) ** 3) for step in steps]
    expected = [
        np.minimum(steps, 200),
        thirds,
        np.log2(steps).astype(int),
        [-1, -2, -1, *[2] * 599],
    ]
    np.testing.assert_array_equal(keys.codes.reshape(-1, 5).T[:4] - 2, expected)


class DenseChoices:
    """The core's regression on random messages, which stay as they are."""

    def __init__(self, group, width, shares_rows, rng):
        self.choices, self.n_groups, n = self, group.max() + 1, 64 * len(group)
        self.owner = rng.integers(200, size=n, dtype=np.int32)
        rows = rng.integers(-40, 40, (200 if shares_rows else n, width), np.int8)
        self.X, self.group = (rows[self.owner] if shares_rows else rows) / 16, group.repeat(64)
        start, weight = np.arange(0, n + 1, 64, dtype=np.int32), rng.choice(np.float32([-1, 1]), n)
        moved, self.span = np.zeros(n, np.float32), (0, len(group))
        self.term = core.Regression(
            start, weight, rows, self.owner if shares_rows else None, group, moved
        )
        np.asarray(self.term.messages)[:] = rng.uniform([0.01, -0.5], [0.25, 0.5], (n, 2))
        self.h, self.s = np.asarray(self.term.messages, float).T

    def refit(self, name, damping):
        return 0

    def precisions(self, name, shares):
        sums = (
            np.zeros((len(shares), *[self.term.width] * 2), np.float32),
            np.zeros((len(shares), 2)),
        )
        self.term.precision(
            self.term.group, self.owner, np.zeros(200, np.float32), shares, *sums, *self.span
        )
        return Symmetric(sums[0]), sums[1]

    def set_leverages(self, name, covariances, typical):
        self.term.leverage(covariances.unpacked(), typical, *self.span)

    def slopes(self, name, n_groups):
        self.term.slopes(
            slopes := np.zeros((self.span[1], self.term.width), np.float32), *self.span
        )
        return np.eye(n_groups, dtype=np.float32)[self.term.group].T @ slopes

    def curvatures(self, name, directions):
        self.term.move(directions, found := np.zeros(self.span[1]), *self.span)
        return np.bincount(self.term.group, found, len(directions))

    def step(self, name, steps):
        self.term.step(steps, *self.span)


def some_tree(n_classes):
    return SymbolTree.grow(
        oracle.keys_of([np.arange(64 * n_classes) % n_classes], n_classes, 1), None, 0, 1
    )


def test_a_forks_regression_agrees_with_dense_algebra(simd):
    term = regressions.ForkRegressions(
        "recent", np.zeros(24, int), 0.2, some_tree(4), np.full(3, 64), 1
    )
    part = DenseChoices(term.group, 24, True, np.random.default_rng(0))
    for _ in range(3):
        term.sweep(part, False, 1)
    for fork in range(3):
        X, h, s = (each[part.group == fork] for each in (part.X, part.h, part.s))
        precision = X.T * h @ X + np.eye(24) / 0.2**2
        np.testing.assert_allclose(
            term.result(part).means[fork], np.linalg.solve(precision, X.T @ s), atol=1e-5
        )
        for i in range(0, 64, 9):  # a cavity is the prediction from the other choices
            solved = np.linalg.solve(precision - h[i] * np.outer(X[i], X[i]), X[i])
            expected = solved @ (X.T @ s - X[i] * s[i]), solved @ X[i]
            found = np.asarray(part.term.cavities)[64 * fork + i]
            np.testing.assert_allclose(found, expected, rtol=2e-3, atol=1e-3)


def test_the_repeats_regression_agrees_with_dense_algebra(simd):
    term = regressions.Repeats(some_tree(40))
    part = DenseChoices(term.group, 16, False, np.random.default_rng(0))
    for _ in range(3):
        term.sweep(part, False, 1)
    prior = part.X @ part.X.T * (1 + 0.1**2 * (part.group[:, None] == part.group))
    expected = prior @ np.linalg.solve(prior + np.diag(1 / part.h), part.s / part.h)
    np.testing.assert_allclose(
        (part.X * term.result(part).means[part.group]).sum(1), expected, atol=1e-4
    )
    np.testing.assert_allclose(np.asarray(part.term.cavities)[:, 0], expected, atol=1e-4)


def gain(train, test, effect, order=2):
    """What `auto` saves over the history alone, having found that effect to add most."""
    auto, alone = (
        NestedSequenceModel(order, effects=e, random_state=0).fit(train) for e in ("auto", ())
    )
    assert auto.summary()["sd"][list(auto.effects_)].idxmax() == effect
    return alone.evaluate(test).log_loss - auto.evaluate(test).log_loss


def test_planted_repeats_are_found():
    choruses = np.tile(np.random.default_rng(0).integers(30, size=(60, 15)), 4)
    assert gain(choruses[:45], choruses[45:], "repeats") > 0.9 * np.log(30) * 42 / 60


def test_a_planted_drift_is_found():
    """The share of 0s in the recent past sets the chance of a 3 against a 2, but not its own."""
    rng, symbols, level = np.random.default_rng(0), [], 0.25
    for _ in range(30_000):
        symbols.append(
            rng.integers(2) if rng.random() < 0.5 else 2 + (level + rng.logistic(0, 0.03) > 0.25)
        )
        level += 0.02 * ((symbols[-1] == 0) - level)
    assert gain(symbols[:20_000], symbols[20_000:], "recent") > 0.04


def test_a_planted_position_is_found_and_holds_beyond_training():
    rng = np.random.default_rng(0)
    chances = np.append(rng.choice([0.1, 0.9], 19), 0.95)
    data = (rng.random((600, 20)) < chances).astype(int)
    assert gain(data[:400], data[400:], "position") > 0.1
    model = NestedSequenceModel(2, effects=["position"], random_state=0).fit(data)
    assert model.forecast(None, 25)[19:, 1].min() > 0.85
    low, high = model.predict_interval([[1, 1, 1]], from_start=False)[2, 1]
    assert high - low > 0.5  # in a fragment, the position is unknown


@pytest.mark.parametrize(
    ("n_classes", "shape"), [(2, (1, 1000)), (4, (50, 40)), (40, (100, 50)), (600, (100, 80))]
)
@pytest.mark.parametrize("n_columns", [0, 10])
@pytest.mark.slow
def test_on_noise_the_effects_cost_little(n_classes, shape, n_columns):
    rng = np.random.default_rng(n_classes)
    train, test = (
        rng.integers(n_classes, size=shape),
        rng.integers(n_classes, size=(20 * shape[0], shape[1])),
    )
    noise = [
        pd.DataFrame(rng.normal(size=(each.size, n_columns))) if n_columns else None
        for each in (train, test)
    ]
    settings = {"order": 3, "alphabet": range(n_classes), "random_state": 0}
    alone = NestedSequenceModel(**settings, effects=()).fit(train).evaluate(test).log_loss
    model = NestedSequenceModel(**settings).fit(train, covariates=noise[0])
    assert model.evaluate(test, covariates=noise[1]).log_loss < 1.0075 * alone
    assert len(model.effects_) <= 1


@pytest.fixture(scope="module")
def with_covariates():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"dose": rng.normal(50, 10, 400), "site": rng.choice(list("abcd"), 400)})
    logits = (frame["dose"] - 50) / 10 + frame["site"].map({"a": -1, "b": 1, "c": 0, "d": 0})
    data = (rng.logistic(size=(400, 15)) < logits.to_numpy()[:, None]).astype(int)
    return NestedSequenceModel(2, random_state=0).fit(data, covariates=frame)


def test_covariates_act_in_every_answer(with_covariates, tmp_path):
    with_covariates.save(tmp_path / "model")
    for model in (with_covariates, pyblsm.load(tmp_path / "model")):
        frame, chance = pd.DataFrame({"dose": [60.0], "site": ["b"]}), 1 / (1 + np.exp(-2))
        assert model.suggest([1, 1], covariates=frame)[1] == pytest.approx(chance, abs=0.03)
        assert model.forecast([1], 4, covariates=frame)[:, 1] == pytest.approx(chance, abs=0.03)
        drawn = [model.generate(15, covariates=frame, random_state=seed) for seed in range(100)]
        assert np.mean(drawn) == pytest.approx(chance, abs=0.04)
        assert model.gap_proba([[1, None, 1]], covariates=frame)[0, 1] == pytest.approx(
            chance, abs=0.03
        )
        assert model.summary()["sd"].idxmax() == "covariates"
    assert not with_covariates.rules(10)["clear"].any()
    with pytest.raises(ValueError, match="these are absent"):
        with_covariates.predict_next([1])


def test_reading_on_needs_no_second_look_at_the_context(monkeypatch):
    text = pyblsm.datasets.letters(pyblsm.datasets.python_manual())[:5000]
    model = NestedSequenceModel(3, effects=["repeats", "recent"], n_jobs=1, random_state=0).fit(
        text
    )
    made, real = [], pyblsm._core.nested.Reader

    class Counted(real):
        def __init__(self, *arguments):
            made.append(arguments)

    monkeypatch.setattr(pyblsm._core.nested, "Reader", Counted)
    model.forecast(text, 6)
    assert len(made) == 1


def test_one_long_text_teaches_it_to_predict_short_ones_too():
    text = pyblsm.datasets.letters(pyblsm.datasets.python_manual())
    train, prompts = text[:30_000], [list(text[n : n + 60]) for n in range(30_000, 60_000, 300)]
    auto, alone = (
        NestedSequenceModel(6, effects=e, alphabet=sorted(set(text)), random_state=0)
        for e in ("auto", ())
    )
    losses = [
        model.fit(train).evaluate(prompts, from_start=False).log_loss for model in (auto, alone)
    ]
    assert "repeats" in auto.effects_ and losses[0] < 1.04 * losses[1]
