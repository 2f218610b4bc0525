"""The forests, the integral, the passes and the slopes, each against something independent."""

from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import expit, log_expit

import pyblsm
from pyblsm._core import forest as core
from pyblsm._core.nested import Model, Reader
from pyblsm._core.runtime import instruction_sets
from pyblsm._nested.frozen_tree import FrozenTree
from pyblsm._nested.part import Each, Part
from pyblsm._nested.problem import Problem
from pyblsm._nested.scales import Scales
from pyblsm._nested.shards import Pass
from pyblsm._nested.symbol_tree import SymbolTree
from pyblsm._nested.terms.history import History
from pyblsm._nested.terms.tree import TreeShare, solve
from pyblsm._nested.trunk import Trunk

import nested_oracle as oracle


def build(sequences, n_classes, order):
    keys = oracle.keys_of(sequences, n_classes, order)
    tree = replace(SymbolTree.grow(keys, None, 0, 1), n_new=0)  # so that every fork is fitted
    part = Part(Problem(oracle.cases_of(sequences), None, tree, Trunk.plan(keys)), 2)
    shares = Each(part).add_shares("history", TreeShare, History(order), None, True)
    shards = part.shares["history"].shards
    shards.keys = keys
    shards.solve = partial(solve, shares, shards.trunk)
    return keys, tree, shards


def predict(tree, shards, scales, sequences):
    cases, leaves = oracle.cases_of(sequences), shards.take_leaves(range(shards.trunk.n_shards))
    frozen = FrozenTree(shards.keys, scales, shards.trunk, leaves).compile(2)
    rows = np.empty((len(cases.offsets), len(tree.counts)))
    Reader(Model(tree, [History(shards.keys.order)], [frozen]), cases).rows(cases, rows)
    return rows


def sites_by_fork(keys, shards, X):
    """Each fork's sites: their histories, and their rows among the messages."""
    found, first = {}, 0
    for forest in shards.forests:
        outline = forest.outline()
        for site, node in enumerate(outline["site_parent"]):
            while node >= len(outline["fork"]):
                node = outline["node_parent"][node]
            history = X[np.searchsorted(keys.offsets, outline["site_offset"][site])]
            found.setdefault(outline["fork"][node], []).append((history, first + site))
        first += forest.n_sites
    return {f: (np.array([h for h, _ in own]), [r for _, r in own]) for f, own in found.items()}


@given(
    st.lists(st.lists(st.integers(0, 4), min_size=1, max_size=40), min_size=1, max_size=4),
    st.sampled_from([0, 1, 2, 5, 24]),
)
def test_each_forks_groups_are_those_of_brute_force(any_shards, sequences, order):
    keys, tree, shards = build(sequences, 5, order)
    X, paths = oracle.histories(sequences, order), oracle.paths(tree)
    choices = Counter(
        (fork, tuple(x), bool(right))
        for x, y in zip(X, np.concatenate(sequences), strict=True)
        for fork, right in paths[y]
    )
    found, partings = Counter(), set()
    for forest in shards.forests:
        outline = forest.outline()
        columns = (outline[name] for name in ("site_parent", "site_offset", "site_weight"))
        for node, place, weight in zip(*columns, strict=True):
            x, chain = tuple(X[np.searchsorted(keys.offsets, place)]), [node]
            while chain[-1] >= len(outline["fork"]):
                chain.append(outline["node_parent"][chain[-1]])
            fork, orders = outline["fork"][chain[-1]], [outline["node_order"][u] for u in chain]
            assert (fork, x, weight > 0) not in found
            found[fork, x, weight > 0] = abs(weight)
            # Each node above a site is where it parts from some other site, and none is left out.
            shared = {
                int(np.cumprod(np.equal(x, other)).sum())
                for f, other, right in choices
                if f == fork and (other, right) != (x, weight > 0)
            }
            assert orders[:-1] == sorted((o for o in shared if o > orders[-1]), reverse=True)
            partings |= {(id(forest), u, x[:o]) for u, o in zip(chain, orders, strict=True)}
    assert found == choices
    assert len(partings) == len({each[:2] for each in partings})  # a node has one pattern


@pytest.mark.parametrize("variance", [0, 0.01, 0.7, 5, 60, 3000])
def test_the_integral_agrees_with_quadrature(variance):
    for z in np.linspace(0, 7, 23):
        mean, spread = z * np.sqrt(variance + 2.9), np.sqrt(variance)
        miss = integrate.quad(
            lambda u, mean=mean, spread=spread: (
                np.exp(log_expit(-mean - spread * u)) * stats.norm.pdf(u)
            ),
            *(-20, 10),
            points=[-z, max(-spread, -19)],
            epsabs=0,
            limit=200,
        )[0]
        found = core.choice_log_odds(mean, variance)
        assert found == pytest.approx(np.log((1 - miss) / miss), rel=1e-3, abs=1e-6)
        assert core.choice_log_odds(-mean, variance) == -found


@pytest.fixture(params=[1, 4, 23], ids="order {}".format)
def problem(request, any_shards):
    rng = np.random.default_rng(request.param)
    motif = rng.integers(4, size=30)  # so that long histories recur
    sequences = [np.where(rng.random(30) < 0.06, rng.integers(5, size=30), motif) for _ in range(9)]
    return sequences[:6], sequences[5:], request.param, rng


def with_random_messages(problem):
    train, _, order, rng = problem
    keys, tree, shards = build(train, 6, order)
    messages = shards.messages[: shards.n_sites]
    messages[:] = (messages[:, :1] > 0) * rng.uniform([0.02, -1], [2, 1], messages.shape)
    sites = sites_by_fork(keys, shards, oracle.histories(train, order))
    return keys, tree, shards, sites, oracle.random_scales(keys, 5, rng)


@pytest.mark.parametrize("simd", instruction_sets())
def test_passes_and_prediction_agree_with_dense_algebra(problem, simd, monkeypatch):
    monkeypatch.setenv("PYBLSM_SIMD", simd)
    keys, tree, shards, sites, scales = with_random_messages(problem)
    new, right = oracle.histories(problem[1], keys.order), {}
    for fork in range(5):
        X, rows = sites.get(fork, (new[:0], []))
        h, s = shards.messages[rows].astype(float).T
        cross = oracle.covariance(new, X, scales, fork)
        solved = np.linalg.solve(oracle.covariance(X, X, scales, fork) + np.diag(1 / h), cross.T).T
        variance = np.diag(oracle.covariance(new, new, scales, fork)) - (solved * cross).sum(1)
        right[fork] = oracle.mean_logistic(solved @ (s / h), variance)
    expected = [
        np.prod([right[fork] if side else 1 - right[fork] for fork, side in path], axis=0)
        for path in oracle.paths(tree)
    ]
    found = predict(tree, shards, scales, problem[1])
    np.testing.assert_allclose(found, np.transpose(expected), rtol=1e-3)


@pytest.mark.parametrize("simd", instruction_sets())
@pytest.mark.slow
def test_the_slopes_agree_with_finite_differences(problem, simd, monkeypatch):
    monkeypatch.setenv("PYBLSM_SIMD", simd)
    _, _, shards, sites, scales = with_random_messages(problem)

    def log_evidence(name, index, step):
        logs = scales.parts[name] + step * (np.arange(len(scales.parts[name])) == index)
        total = 0
        for fork, (X, rows) in sites.items():
            h, s = shards.messages[rows].astype(float).T
            spread = oracle.covariance(X, X, replace(scales, **{name: logs}), fork) + np.diag(1 / h)
            total -= (np.linalg.slogdet(spread)[1] + s / h @ np.linalg.solve(spread, s / h)) / 2
        return total

    expected = [
        (log_evidence(name, index, 1e-5) - log_evidence(name, index, -1e-5)) / 2e-5
        for name, part in scales.parts.items()
        for index in range(len(part))
    ]
    found = shards.solve(scales, Pass(learns=True))[0][:, 0]
    np.testing.assert_allclose(found, expected, rtol=1e-3, atol=2e-4)


@pytest.mark.parametrize("simd", instruction_sets())
@pytest.mark.parametrize("weight", [1, 30])
def test_a_lone_site_gets_the_moments_of_its_tilted_cavity(simd, weight, monkeypatch):
    monkeypatch.setenv("PYBLSM_SIMD", simd)
    _, tree, shards = build([[1] * weight], 2, 0)
    scales = Scales(np.log([2.0]), np.zeros(4), np.zeros(4), np.zeros(1), 0)
    for _ in range(200):
        shards.solve(scales, Pass(damping=0.3))
    (h, s), x = shards.messages[0].astype(float), np.linspace(-30, 30, 60001)
    rest, side = 1 - 1 / weight, 2 * tree.rank_of[1] - 1
    tilted = np.exp(-(x**2) * (1 / 4 + rest * h) / 2 + rest * s * x) * expit(side * x)
    mean = np.average(x, weights=tilted)
    moments = mean, np.average((x - mean) ** 2, weights=tilted)
    assert (s / (1 / 4 + h), 1 / (1 / 4 + h)) == pytest.approx(moments, rel=2e-3)


def test_a_fit_at_fixed_scales_agrees_with_the_sampler_at_each_fork():
    sequences = list(pyblsm.datasets.make_hmm(24, 12, random_state=1) * 2 - 2)
    for each in sequences:
        each += np.random.default_rng(each.sum()).random(12) < 0.3
    (_, tree, shards), sigmas = build(sequences[:20], 4, 3), [1.5, 1.0, 0.7, 0.5]
    scales = Scales(np.log(sigmas), np.zeros(6), np.zeros(6), np.zeros(3), 3)
    for _ in range(40):
        shards.solve(scales, Pass(damping=0.6))
    found = predict(tree, shards, scales, sequences[20:])

    X, new = (oracle.histories(each, 3)[:, ::-1] for each in (sequences[:20], sequences[20:]))
    ranks, expected = tree.rank_of[np.concatenate(sequences[:20])], np.ones_like(found)
    prior = pyblsm.Prior("gaussian", scales=pyblsm.Fixed(sigmas[1:]), intercept_scale=sigmas[0])
    for (low, high, _), middle in zip(tree.forks, tree.middle, strict=True):
        own = (low <= ranks) & (ranks < high)
        sampler = pyblsm.ContextClassifier(
            prior=prior, sampler="hybrid", draws=1500, random_state=0
        )
        sides = sampler.fit(X[own], ranks[own] >= middle).predict_proba(new)
        for side, (first, end) in enumerate(pairwise([low, middle, high])):
            expected[:, tree.symbol_at[first:end]] *= sides[:, [side]]
    # Probabilities spread by at most 0.25 over some 3,000 effective draws, so their error is 0.005.
    np.testing.assert_allclose(found, expected, atol=0.015)


def test_the_symbol_tree_puts_symbols_of_one_kind_together():
    rng = np.random.default_rng(0)
    kind, symbols = rng.permutation(40) % 4, [0]
    for _ in range(20_000):
        following = (kind[symbols[-1]] + 1) % 4 if rng.random() < 0.7 else kind[symbols[-1]]
        symbols.append(rng.choice(np.flatnonzero(kind == following)))
    tree = SymbolTree.grow(oracle.keys_of([symbols], 40, 1), None, 0, 2)
    assert sorted(tuple(set(kind[own])) for own in tree.branches(2).values()) == [
        (0,),
        (1,),
        (2,),
        (3,),
    ]
