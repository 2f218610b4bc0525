"""The pieces of the deterministic fit, each against an independent answer."""

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import expit

from pyblsm._core.runtime import instruction_sets
from pyblsm._softmax.engines.ep import layout as layouts
from pyblsm._softmax.engines.ep.layout import Layout
from pyblsm._softmax.engines.ep.state import DIAGONAL, MEAN, PRECISION, SLOPE, State
from pyblsm._softmax.engines.ep.tables import hazards
from pyblsm._softmax.groups.tree import ContextTree, Histories

K = 3


@pytest.mark.parametrize("variance", [0.01, 1, 2, 50])
def test_the_hazards_that_are_fitted_agree_with_quadrature(variance):
    def moment(mean, n):
        normal = stats.norm(mean, np.sqrt(variance))
        ends = normal.ppf([1e-15, 0.5, 1 - 1e-15])
        return integrate.quad(lambda t: np.exp(n * t - np.exp(t)) * normal.pdf(t), *ends[::2])[0]

    for mean in np.array([-2, 0, 1]) * np.sqrt(variance + 1):
        none, one, two = (moment(mean, n) for n in range(3))
        expected = [-np.log(none), one / none, (one - two) / none + (one / none) ** 2]
        np.testing.assert_allclose(hazards(np.array([mean]), variance)[:, 0], expected, rtol=1e-5)


def shift_free(h):
    return np.diag(h) - np.outer(h, h) / h.sum()


class Gaussian:
    """A tree whose sites are random Gaussians, in the core and as dense matrices of the values."""

    def __init__(self):
        rng = np.random.default_rng(0)
        rows, y = rng.integers(3, size=(60, 4), dtype=np.int32), rng.integers(K, size=60)
        self.tree = tree = ContextTree(Histories.of_rows(np.vstack([rows, rows[:9]])), True)
        self.layout = layout = Layout(tree, np.append(y, y[:9]), K)
        self.variances = np.append(0, rng.lognormal(size=len(layout.spans) - 1))
        self.span = layout.span[layout.slot_of_group]
        self.paths = np.eye(len(tree.parent))
        for group, parent in enumerate(tree.parent[1:], 1):
            self.paths[group] += self.paths[parent]

        self.state = State(layout)
        self.state.messages[:, :, PRECISION] = 1
        self.precision, self.slope = 0, 0
        for slot in layout.slot_of_site:
            h, slope = rng.lognormal(size=K), np.diff(rng.normal(size=K)[[0, 1, 2, 0]])
            block, lane = divmod(slot, layout.lanes)
            self.state.messages[block, :, [PRECISION, SLOPE], lane] = h, slope
            leaf = layout.group[slot if layout.group[slot] >= 0 else layout.parent[slot]]
            weight, path = layout.weight[slot - layout.first_site], self.paths[leaf]
            self.precision += weight * np.kron(np.outer(path, path), shift_free(h))
            self.slope += weight * np.kron(path, slope)
        self.state.sweep(self.variances, 0, 2)  # with no step, the sites stay as they are
        self.covariance = np.linalg.inv(self.precision + self.prior_precision(self.variances))
        self.mean = (self.covariance @ self.slope).reshape(-1, K)

    def prior_precision(self, variances):
        return np.diag(np.repeat(1 / variances[self.span], K))

    def log_evidence(self, variances):
        prior = self.prior_precision(variances)
        logs = [np.linalg.slogdet(each)[1] for each in (prior, prior + self.precision)]
        fit = self.slope @ np.linalg.solve(prior + self.precision, self.slope)
        return (fit + logs[0] - logs[1]) / 2


@pytest.fixture(params=instruction_sets())
def gaussian(request, monkeypatch):
    monkeypatch.setenv("PYBLSM_SIMD", request.param)
    monkeypatch.setattr(layouts, "CHUNK_VALUES", 1)
    monkeypatch.setattr(layouts, "MIN_CHUNK_SITES", 12)
    return Gaussian()


def test_one_sweep_gives_the_posterior_of_dense_linear_algebra(gaussian):
    layout, beliefs = gaussian.layout, gaussian.state.beliefs
    assert len(layout.chunks) > 4
    for group in np.flatnonzero(layout.slot_of_group < layout.first_site):
        block, lane = divmod(layout.slot_of_group[group], layout.lanes)
        path = np.kron(gaussian.paths[group], np.eye(K))
        np.testing.assert_allclose(
            beliefs[block, :, MEAN, lane], path @ gaussian.mean.ravel(), atol=1e-4
        )
        centred = shift_free(np.ones(K)) @ path
        precision = np.linalg.pinv(centred @ gaussian.covariance @ centred.T, rcond=1e-9)
        np.testing.assert_allclose(beliefs[block, :, DIAGONAL, lane], np.diag(precision), rtol=1e-3)


def test_the_gradient_is_that_of_the_dense_evidence(gaussian):
    steps = 1e-5 * np.eye(len(gaussian.variances))[1:]
    above, below = (
        [gaussian.log_evidence(gaussian.variances + sign * step) for step in steps]
        for sign in (1, -1)
    )
    expected = np.subtract(above, below) / 2e-5
    np.testing.assert_allclose(gaussian.state.graph.sum_by_span()[0, 1:], expected, atol=1e-3)


def test_draws_have_the_dense_mean_and_covariance(gaussian):
    layout, n = gaussian.layout, 20_000
    gaussian.state.refresh(gaussian.variances, 1)
    keys = np.random.default_rng(0).bit_generator.random_raw(n)
    variances = np.tile(gaussian.variances.astype(np.float32), (n, 1))
    slots, place = np.unique(layout.slot_of_group, return_inverse=True)
    values = gaussian.state.graph.draw(layout.select(slots), keys, variances, 1)[0][:, place]
    root = np.linalg.cholesky(gaussian.covariance)
    white = np.linalg.solve(root, (values - gaussian.mean).reshape(n, -1).T)
    assert np.abs(white.mean(axis=1)).max() < 4.5 / np.sqrt(n)
    assert np.abs(np.cov(white) - np.eye(len(white))).max() < 5.5 / np.sqrt(n)
    assert stats.kstest(white[::7].ravel(), "norm").pvalue > 0.001


@pytest.mark.parametrize("variance", [0.05, 0.5, 2])
def test_the_gradient_is_near_that_of_the_exact_evidence(variance):
    counts = [(5, 1), (2, 4), (1, 3), (3, 3)]  # of the two classes, after each of four symbols
    grid = np.linspace(-8, 8, 401)
    weights = stats.norm.pdf(grid) / stats.norm.pdf(grid).sum()

    def log_evidence(variance):
        p = expit(grid[:, None] + np.sqrt(variance) * grid)  # by the intercept and a leaf's value
        return np.log(weights @ np.prod([(1 - p) ** a * p**b @ weights for a, b in counts], axis=0))

    symbols, y = np.divmod(np.repeat(np.arange(8, dtype=np.int32), np.ravel(counts)), 2)
    state = State(Layout(ContextTree(Histories.of_rows(symbols[:, None]), True), y, 2))
    variances = np.array([0, 1, variance]) / 2  # each class has half
    state.start_sites(variances)
    for _ in range(30):
        state.sweep(variances, 0.8, 1)
    exact = (log_evidence(variance * 1.001) - log_evidence(variance * 0.999)) / (0.002 * variance)
    assert state.graph.sum_by_span()[0, 2] / 2 == pytest.approx(exact, abs=0.02)


def test_scoring_leaves_the_state_as_it_was(gaussian):
    state = gaussian.state
    state.refresh(gaussian.variances, 1)
    arrays = {name: a.copy() for name, a in vars(state).items() if isinstance(a, np.ndarray)}
    state.scores(1.6)
    for name, before in arrays.items():
        np.testing.assert_array_equal(getattr(state, name), before, name)
