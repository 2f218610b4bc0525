"""A simulated process with heavy-tailed waits, whose true outlook is known."""

import numpy as np

from pyblsm import Events

STATES = ["sent", "reminded", "disputed", "paid", "lost"]
N_OPEN = 3  # the others close a case
# By the last state and the next: the chance, and the median wait. Slow cases tend to be lost.
CHANCES = np.array([[0, 0.45, 0.1, 0.45, 0], [0, 0.3, 0.1, 0.4, 0.2], [0, 0.2, 0, 0.4, 0.4]])
MEDIANS = np.array([[1, 20, 8, 6, 1], [1, 15, 5, 5, 50], [1, 12, 1, 20, 60]])
SPREAD = 1.2  # of the waits' logs


def step(states: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    following = (rng.random((len(states), 1)) > CHANCES.cumsum(axis=1)[states, :-1]).sum(axis=1)
    return following, MEDIANS[states, following] * rng.lognormal(0, SPREAD, len(states))


def make_log(n: int, span: float, seed: int) -> Events:
    """Cases open evenly over the span, and all are followed to their end."""
    rng = np.random.default_rng(seed)
    cases, states, times = np.arange(n), np.zeros(n, int), rng.uniform(0, span, n)
    found = [(cases, states, times)]
    while (is_open := states < N_OPEN).any():
        states, waits = step(states[is_open], rng)
        cases, times = cases[is_open], times[is_open] + waits
        found.append((cases, states, times))
    cases, states, times = map(np.concatenate, zip(*found, strict=True))
    order, cuts = np.argsort(cases, kind="stable"), np.cumsum(np.bincount(cases))[:-1]
    return Events(np.split(np.array(STATES)[states[order]], cuts), np.split(times[order], cuts))


def true_outlook(state: str, silence: float, n: int = 2_000_000) -> tuple[float, float]:
    """The chance of being paid, and the median time left."""
    rng = np.random.default_rng(0)
    states, left = step(np.full(n, STATES.index(state)), rng)
    states, left = states[left > silence], left[left > silence] - silence
    while (is_open := states < N_OPEN).any():
        states[is_open], waits = step(states[is_open], rng)
        left[is_open] += waits
    return float(np.mean(states == STATES.index("paid"))), float(np.median(left))
