"""The effects' features against brute force, their regressions against dense algebra, and fits."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit, log_expit, softmax

import pyblsm
from pyblsm import NestedSequenceModel
from pyblsm._core import choices as core
from pyblsm._core.runtime import instruction_sets
from pyblsm._nested.choices import Choices
from pyblsm._nested.part import Each, Part
from pyblsm._nested.problem import Problem
from pyblsm._nested.symbol_tree import SymbolTree
from pyblsm._nested.terms import regression
from pyblsm._nested.terms.position import Position
from pyblsm._nested.terms.recent import Recent
from pyblsm._nested.terms.regression import RegressionTerm
from pyblsm._nested.terms.repeats import Repeats
from pyblsm._nested.terms.rows import RegressionShare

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


def rows_of(sequences, term, n_classes=5):
    cases, tree = oracle.cases_of(sequences), some_tree(sequences, n_classes)
    lengths = tree.count_choices(cases.codes[cases.offsets])
    n_choices = lengths.sum()
    rows = np.empty((n_choices if term.varies_by_fork else len(cases.offsets), term.width), np.int8)
    starts = np.cumsum(lengths, dtype=np.int32) - lengths if term.varies_by_fork else None
    core.compute_rows(term, tree, cases, rows, starts, np.arange(n_choices, dtype=np.int32))
    return tree, rows / 16


def some_tree(sequences, n_classes):
    """Every fork of it is fitted."""
    return replace(SymbolTree.grow(oracle.keys_of(sequences, n_classes, 2), None, 0, 1), n_new=0)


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
    tree, found = rows_of(sequences, Repeats(counts_unused=True))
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
    expected = []
    for past, _ in pasts(sequences):
        known = [(age, symbol) for age, symbol in enumerate(reversed(past)) if symbol >= 0]
        sums = [
            sum((0.5 ** (a / life) * vectors[s] for a, s in known), np.zeros(8))
            for life in (0.5, 4, 32)
        ]
        expected.append((np.sign(sums) * np.log1p(4 * np.abs(sums))).ravel())
    np.testing.assert_allclose(
        rows_of(sequences, Recent(vectors, centre, scale))[1],
        (expected - centre) * scale,
        atol=0.032,
    )


def test_the_positions_keys():
    sequences = [[0, MISSING, 1], [2] * 600]
    keys = Position(520).keys(oracle.cases_of(sequences), some_tree(sequences, 3))
    steps = np.minimum([1, 3, *range(1, 601)], 520)
    thirds = [max(n for n in range(40) if 2**n <= int(step) ** 3) for step in steps]
    expected = [
        np.minimum(steps, 200),
        thirds,
        np.log2(steps).astype(int),
        [-1, -2, -1, *[2] * 599],
    ]
    np.testing.assert_array_equal(keys.codes.reshape(-1, 5).T[:4] - 2, expected)


class Noise(RegressionTerm):
    name, n_columns = "noise", 24

    def given_rows(self, cases):
        return np.random.default_rng(0).integers(-40, 40, (2000, 24))[cases.offsets] / 16


def fitted_alone(term, symbols, weights=None):
    """Beside random logits. Returns the coefficients; and the choices' forks, cases, sides and
    logits, case by case, before and after."""
    cases, tree = oracle.cases_of([symbols]), some_tree([symbols], max(symbols) + 1)
    part, rng = Part(problem := Problem(cases, weights, tree, None), 1), np.random.default_rng(0)
    order = rng.permutation(len(symbols)).astype(np.int32)
    part.choices = choices = Choices(problem, order, 1)
    paths = oracle.paths(tree)
    steps = [
        (case, *each) for case, symbol in enumerate(symbols) for each in enumerate(paths[symbol])
    ]
    own = choices.numbers[[choices.starts[case] + depth for case, depth, _ in steps]]
    choices.cavities[own, 0] = before = rng.normal(size=len(own))
    fitter = term.start(problem, Each(part), 1)
    for _ in range(25):
        fitter.sweep(False, 1)
    forks, sides = np.array([choice for *_, choice in steps]).T
    owners = np.array([case for case, *_ in steps])
    return fitter.freeze(), forks, owners, sides, before, choices.cavities[own, 0]


def posterior_mode(X, sides, offsets, prior, weights=1):
    """By Newton's method, with its covariance."""
    mode = np.zeros(X.shape[1])
    for _ in range(50):
        p = expit(offsets + X @ mode)
        covariance = np.linalg.inv(X.T * (weights * p * (1 - p)) @ X + np.diag(prior))
        mode += 0.5 * covariance @ (X.T @ (weights * (sides - p)) - prior * mode)
    return mode, covariance


@pytest.mark.parametrize("n_symbols", [4, 16])
def test_a_forks_regression_agrees_with_dense_algebra(simd, monkeypatch, n_symbols):
    """With 16 symbols, most forks share their matrices."""
    monkeypatch.setattr(regression, "OWN_MATRICES", 3)
    monkeypatch.setattr(RegressionShare, "add_leverage", lambda *_: None)
    symbols = np.arange(70 * n_symbols) % n_symbols
    weights = 1.0 + np.arange(len(symbols)) % 3
    found, forks, cases, sides, before, after = fitted_alone(Noise(), symbols, weights)
    rows = Noise().given_rows(oracle.cases_of([symbols]))[cases]
    for fork in range(n_symbols - 1):
        X, *own = (each[forks == fork] for each in (rows, sides, before))
        prior = np.full(24, 0.2**-2)
        mode, covariance = posterior_mode(X, *own, prior, weights[cases[forks == fork]])
        np.testing.assert_allclose(found.means[fork], mode, atol=2e-3)
        np.testing.assert_allclose((after - before)[forks == fork], X @ mode, atol=0.02)
        spread = (X @ covariance * X).sum()
        assert (X**2 @ found.variances[fork]).sum() == pytest.approx(spread, rel=0.15)


def test_the_leverage_brings_a_regression_from_the_mode_to_the_mean():
    symbols = np.arange(60) % 2
    found, _, cases, sides, offsets, _ = fitted_alone(Noise(), symbols)
    X, prior = Noise().given_rows(oracle.cases_of([symbols]))[cases], np.full(24, 0.2**-2)
    mode, covariance = posterior_mode(X, sides, offsets, prior)
    # Importance sampling from Laplace's approximation, whose errors here are about 0.0005.
    noise = np.random.default_rng(0).normal(size=(100_000, 24))
    draws = mode + noise @ np.linalg.cholesky(covariance).T
    logs = log_expit((offsets + draws @ X.T) * (2 * sides - 1)).sum(axis=1)
    mean = softmax(logs - draws**2 @ prior / 2 + (noise**2).sum(axis=1) / 2) @ draws
    assert np.linalg.norm(found.means[0] - mean) < 0.6 * np.linalg.norm(mode - mean)


def test_the_repeats_regression_agrees_with_dense_algebra(simd):
    symbols, term = np.random.default_rng(0).permutation(240) % 12, Repeats(counts_unused=True)
    found, forks, _, sides, before, after = fitted_alone(term, symbols)
    X, sets = rows_of([symbols], term, 12)[1], found.sets[forks]
    both = np.hstack([X, *(X * (sets == each)[:, None] for each in np.unique(sets))])
    leeway = np.append([1, (12 / 30) ** 2, (12 / 240) ** 2], np.ones(13))  # 12 is 5% of the cases
    prior = np.append(0.4 * leeway, np.tile(0.1 * leeway, len(np.unique(sets)))) ** -2
    mode, covariance = posterior_mode(both, sides, before, prior)
    np.testing.assert_allclose((X * found.means[sets]).sum(axis=1), both @ mode, atol=5e-3)
    np.testing.assert_allclose(after - before, both @ mode, atol=5e-3)
    spread = (both @ covariance * both).sum()
    assert (X**2 * found.variances[sets]).sum() == pytest.approx(spread, rel=0.15)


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


@pytest.mark.slow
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
    assert len(made) == 2  # for the exact steps, and for the sampled ones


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
