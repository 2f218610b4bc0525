"""The plots hold the right numbers, show symbols as themselves, and refuse clearly."""

import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

from pyblsm import (
    ContextClassifier,
    Fixed,
    InteractionClassifier,
    InverseGamma,
    LogNormal,
    Prior,
    SequenceModel,
    SymbolFactors,
    datasets,
    plots,
)

from oracle import QUICK

TEXT = "".join(np.random.default_rng(0).choice(["$_ ", "$$\\", "_ ", "\\$"], 80))
ROWS = datasets.make_hmm(120, 5, random_state=0)
X, Y = ROWS[:, :-1], ROWS[:, -1]


@pytest.fixture(scope="module")
def model():
    return SequenceModel(3, **QUICK).fit(TEXT)


@pytest.fixture(scope="module", params=[ContextClassifier, InteractionClassifier])
def classifier(request):
    return request.param(2, **QUICK).fit(X, Y)


@pytest.fixture
def ax():
    return Figure().subplots()


def intervals(ax, axis):
    return np.array(ax.collections[0].get_segments())[..., axis].T


def texts(artists):
    return [artist.get_text() for artist in artists]


ORDERS, LEVELS = np.arange(1, 4), np.array([[0.1], [0.5], [0.9]])
SPREADS = np.sqrt(0.5**2 + (0.7 * np.log(ORDERS)) ** 2)


@pytest.mark.parametrize(
    ("hyperprior", "expected"),
    [
        (LogNormal(2, 0.5, 1, 0.7), stats.lognorm.ppf(LEVELS, SPREADS, scale=2 / ORDERS)),
        (InverseGamma(3, 0.5, 1), stats.invgamma.ppf(LEVELS, 3, scale=4 * 0.5 / ORDERS)),
        (Fixed([3, 1, 2]), np.tile([3, 1, 2], (3, 1))),
    ],
)
def test_scales(hyperprior, expected, ax):
    model = SequenceModel(3, prior=Prior("gaussian", hyperprior), **QUICK).fit(TEXT)
    assert plots.scales(model, level=0.8, ax=ax) is ax
    band, middle = (patch.get_data() for patch in ax.patches)
    assert_allclose([band.baseline, middle.values, band.values], expected)
    summary = model.summary(level=0.8)[:3]
    assert_allclose(ax.lines[0].get_ydata(), summary["median"])
    assert_allclose(intervals(ax, 1), summary[["lower", "upper"]].T)


def test_trace(model):
    for arguments, expected in [
        ({}, model.log_likelihood_),
        ({"quantity": "sigma_2"}, model.scales_[..., 2]),
        ({"pattern": "$$", "response": "\\"}, model.coefficient("$$")[..., 2]),
    ]:
        ax = plots.trace(model, **arguments, ax=Figure().subplots())
        assert_allclose([line.get_ydata() for line in ax.lines], expected)


def test_lags_count_draws_when_only_some_are_stored(ax):
    model = SequenceModel(1, **QUICK | {"draws": 40}, max_memory=4000).fit(TEXT)
    step = model.draw_indices_[1]
    assert step > 1
    plots.autocorrelation(model, pattern="$", response="_", max_lag=2 * step, ax=ax)
    for line, chain in zip(ax.lines[:2], model.coefficient("$")[..., 3], strict=True):
        chain = chain - chain.mean()
        expected = [chain[k:] @ chain[: len(chain) - k] / (chain @ chain) for k in range(3)]
        assert_allclose(line.get_data(), [step * np.arange(3), expected])


def test_patterns(classifier, ax):
    plots.patterns(classifier, 4, level=0.5, ax=ax)
    table = classifier.top_patterns(4, level=0.5)
    assert_allclose(ax.lines[0].get_xdata(), table["median"])
    assert_allclose(intervals(ax, 0), table[["lower", "upper"]].T)
    assert texts(ax.get_yticklabels()) == list(table.label + " → " + table["class"].astype(str))


def test_tree_shows_mean_predictions_and_joins_suffixes(model, ax):
    plots.tree(model, 12, ax=ax)
    labels = ["", *texts(ax.get_yticklabels())[1:]]
    nodes = [label.replace("␣", " ").replace("<start>", "^") for label in labels]
    assert len(set(nodes)) == 12
    predictions = model.predict_proba(TEXT)
    widths = np.array([[bar.get_width() for bar in bars] for bars in ax.containers]).T
    for node, shown in zip(nodes, widths, strict=True):
        cases = [("^" + TEXT[:i]).endswith(node) for i in range(len(TEXT))]
        assert_allclose(shown, predictions[cases].mean(axis=0))
    for branch in ax.lines[:-1]:
        parent, _, row = branch.get_ydata()
        suffixes = [node for node in nodes if node != nodes[row] and nodes[row].endswith(node)]
        assert nodes[parent] == max(suffixes, key=len)


def test_tree_of_many_groups_and_symbols_keeps_its_labels_apart():
    sequence = np.random.default_rng(0).integers(9, size=8000)
    model = SequenceModel(8, **QUICK | {"chains": 1, "warmup": 2, "draws": 3}).fit(sequence)
    assert model.n_groups_ > 10_000
    ax = plots.tree(model, ax=Figure(figsize=(6.4, 6.2), layout="constrained").subplots())
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in [*ax.get_yticklabels(), *ax.texts]]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert all(box.x0 >= 0 and box.x1 <= ax.figure.bbox.x1 for box in boxes)
    widths = np.array([[bar.get_width() for bar in bars] for bars in ax.containers])
    assert_allclose(widths.sum(axis=0), np.ones(20))
    assert (np.diff(widths[:3], axis=0) <= 0).all()


@pytest.mark.parametrize("histories", [False, True])
def test_compression_counts_what_a_fit_would(histories, ax):
    sequences = [list(TEXT[:40]), ["$", None, "_"], list(TEXT[40:70])]
    plots.compression(X if histories else sequences, 4, histories=histories, ax=ax)
    for order in range(5):
        if histories:
            fit = ContextClassifier(order, **QUICK).fit(X, Y)
        else:
            fit = SequenceModel(order, **QUICK).fit(sequences)
        assert [line.get_ydata()[order] for line in ax.lines] == [fit.n_patterns_, fit.n_groups_]


def test_surprise(model, ax):
    sequence = ["$", "_", None, " ", "\\"]
    plots.surprise(model, iter(sequence), context="$$", window=3, ax=ax)
    logs = model.predict_log_proba(sequence, context="$$")
    losses = [-logs[0, 1], -logs[1, 3], np.nan, -logs[3, 0], -logs[4, 2]]
    assert_allclose(ax.lines[0].get_ydata(), losses)
    means = [np.nanmean(losses[max(i - 1, 0) : i + 2]) for i in range(5)]
    assert_allclose(ax.lines[1].get_ydata(), means)
    assert texts(ax.get_xticklabels()) == ["$", "_", "<missing>", "␣", "\\"]


def test_calibration_of_a_sequence(model, ax):
    plots.calibration(model, TEXT, context="_", bins=2, ax=ax)
    predicted = model.predict_proba(TEXT, context="_")
    occurred = np.array(list(TEXT))[:, None] == model.classes_
    for number, chosen in enumerate([predicted < 0.5, predicted >= 0.5]):
        point = [predicted[chosen].mean(), occurred[chosen].mean()]
        assert_allclose(ax.lines[0].get_xydata()[number], point)
        test = stats.binomtest(occurred[chosen].sum(), chosen.sum())
        assert_allclose(intervals(ax, 1)[:, number], test.proportion_ci(0.9, "wilson"))


def test_calibration_of_two_classes_shows_the_second(classifier, ax):
    plots.calibration(classifier, X, Y, bins=1, ax=ax)
    expected = [classifier.predict_proba(X)[:, 1].mean(), (Y == 2).mean()]
    assert_allclose(ax.lines[0].get_xydata(), [expected])


def test_compare_medians_matches_groups_and_classes(model, ax):
    other = SequenceModel(2, alphabet=list("_\\$ "), **QUICK).fit(TEXT[20:])
    plots.compare_medians(model, other, ax=ax)
    a, b = (fit.top_patterns(10**6) for fit in (model, other))
    both = a.merge(b, on=["pattern", "class"]).sort_values(["group_x", "class"])
    assert_allclose(ax.lines[0].get_xydata(), both[["median_x", "median_y"]])


def test_symbols_show_as_themselves_and_settings_stay():
    words = ["$\\nonsense{$", "_a", "b c"]  # the first cannot be drawn as mathematics
    model = SequenceModel(1, tokens="items", **QUICK).fit(words * 9)
    with matplotlib.rc_context():
        pyplot.switch_backend("agg")
        before = dict(matplotlib.rcParams)
        drawn = [
            plots.tree(model),
            plots.patterns(model),
            plots.trace(model, pattern=words[:1], response="_a"),
            plots.surprise(model, words),
        ]
        for ax in drawn:
            ax.figure.draw_without_rendering()
            pyplot.close(ax.figure)
        assert dict(matplotlib.rcParams) == before
    assert texts(drawn[0].get_legend().get_texts()) == words


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: plots.scales("model"), "fitted pyblsm model"),
        (lambda m: plots.scales(SequenceModel()), "not fitted"),
        (lambda m: plots.scales(m, ax=Figure()), "one matplotlib Axes"),
        (lambda m: plots.scales(SequenceModel(0, **QUICK).fit(TEXT)), "order 0"),
        (lambda m: plots.trace(m, "sigma_4"), "up to order 3"),
        (lambda m: plots.trace(m, "sigma_1", pattern="$"), "only one"),
        (lambda m: plots.trace(m, pattern="$", response="x"), "not a class"),
        (lambda m: plots.patterns(m, 0), "n must"),
        (lambda m: plots.surprise(m, [["$"], ["_"]]), "one at a time"),
        (lambda m: plots.surprise(m, ""), "empty"),
        (lambda m: plots.surprise(ContextClassifier(**QUICK).fit(X, Y), X), "SequenceModel"),
        (lambda m: plots.tree(InteractionClassifier(**QUICK).fit(X, Y)), "no tree"),
        (lambda m: plots.calibration(m, TEXT, TEXT), "Leave y out"),
        (lambda m: plots.calibration(ContextClassifier(**QUICK).fit(X, Y), X), "Pass y"),
        (lambda m: plots.compression(""), "empty"),
        (lambda m: plots.compression(X, 9, histories=True), "Lower order"),
        (lambda m: plots.compare_medians(m, SequenceModel(**QUICK).fit("abab")), "classes differ"),
    ],
)
def test_bad_arguments(model, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(model)
    assert not pyplot.get_fignums()


def test_importing_pyblsm_leaves_matplotlib_out():
    code = "import sys, pyblsm; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_factors(ax):
    given = SymbolFactors(own={"$": 3, "_": 1.1}, carry={"$": 2, " ": 0.2})
    model = SequenceModel(3, prior=Prior("gaussian", factors=given), **QUICK).fit(TEXT)
    plots.factors(model, 2, ax=ax).figure.draw_without_rendering()
    assert texts(ax.get_yticklabels()) == ["␣", "$"]
    assert_allclose([line.get_xdata() for line in ax.lines[:2]], [[1, 3], [0.2, 2]])
