"""Which patterns matter, in probabilities, and whether that is beyond chance."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betaincinv, ndtri, rel_entr, stdtr, stdtrit

from .._data.symbols import START, Alphabet, object_array
from .._data.units import Units
from .._data.weights import as_counts
from .._support.limits import MAX_ORDER
from .._support.parameters import check_integer, check_level

FALSE_ALARMS = 0.1  # the most that data with no rule in it should have a clear one
MOST_CLASSES = 24  # beyond those that differ most, the classes are pooled
QUICK_LOOK, CLOSE_LOOK, TESTED = 1500, 40_000, 20_000  # predictions, for a pattern's cases
_ROUNDING = 1e-24  # a smaller variance is 0, as for a rule without exception
_STRATUM = 30  # cases, at least
_BATCH = 2**21  # predictions


class Candidate(NamedTuple):
    pattern: tuple[Hashable, ...]
    cases: np.ndarray
    wider: np.ndarray  # the cases of the pattern one shorter
    order: int
    n_kinds: float = 1  # how many patterns of its order a case has


class Rule(NamedTuple):
    candidate: Candidate
    response: int
    probability: float
    baseline: float
    gain: float


class Request(NamedTuple):
    """For the probability of each response after one case's history, with another's covariates."""

    histories: np.ndarray
    covariates: np.ndarray
    responses: np.ndarray


class Study(ABC):
    """A model's training cases, and what it predicts for them."""

    classes: Alphabet
    responses: np.ndarray
    units: Units
    has_covariates: bool
    has_position: bool  # which counts as a covariate

    @abstractmethod
    def candidates(self, n: int, min_order: int) -> list[Candidate]:
        """At most `n`, by some quicker measure of their gain."""

    @abstractmethod
    def chances(self, request: Request) -> np.ndarray: ...

    @abstractmethod
    def label(self, pattern: tuple[Hashable, ...]) -> str: ...

    def strongest(self, n: int, min_order: int) -> list[Rule]:
        candidates = self.candidates(min(2 * n + 100, 2 * len(self.responses)), min_order)
        if self.has_position:  # to which a pattern that opens with START adds nothing
            candidates = [each for each in candidates if each.pattern[0] is not START]
        telling = [self._telling_classes(each) for each in candidates]
        rules = self._weigh(candidates, telling, QUICK_LOOK)
        kept = sorted(range(len(rules)), key=lambda number: -rules[number].gain)[: n + n // 4 + 3]
        rules = self._weigh([candidates[i] for i in kept], [telling[i] for i in kept], CLOSE_LOOK)
        rules = sorted(rules, key=lambda rule: -rule.gain)[:n]
        chosen = [np.array([rule.response]) for rule in rules]
        closest = self._weigh([rule.candidate for rule in rules], chosen, CLOSE_LOOK)
        return [new._replace(gain=old.gain) for new, old in zip(closest, rules, strict=True)]

    def answer(self, requests: Sequence[Request]) -> list[np.ndarray]:
        """Many at once, since a model may have to read all its data to answer any."""
        sizes, answers = np.array([len(each.responses) for each in requests], int), []
        batch = np.cumsum(sizes) // _BATCH
        for own in (np.flatnonzero(batch == number) for number in np.unique(batch)):
            joined = map(np.concatenate, zip(*requests[own[0] : own[-1] + 1], strict=True))
            answers += np.split(self.chances(Request(*joined)), np.cumsum(sizes[own])[:-1])
        return answers

    def draw(self, cases: np.ndarray, n: int) -> np.ndarray:
        """Evenly by weight, in an order that has nothing to do with any other draw's."""
        shares = (np.arange(n) + 0.5) / n
        places = (shares * len(cases)).astype(int)
        if self.units.weight.strides[0]:  # or else they are all the same
            running = np.cumsum(self.units.weight[cases])
            places = np.searchsorted(running, shares * running[-1])
        return np.random.default_rng(len(cases)).permutation(cases[places])

    def _weigh(
        self, candidates: list[Candidate], telling: list[np.ndarray], effort: int
    ) -> list[Rule]:
        """Each by its `telling` classes, with the others pooled."""
        requests, shares = [], []
        for candidate, classes in zip(candidates, telling, strict=True):
            n = effort // len(classes)
            n = min(n, 1000 + 2 * len(candidate.cases)) if self.has_covariates else n
            own = self.draw(candidate.cases, n)
            for cases in (candidate.cases, candidate.wider):
                borrows_covariates = self.has_covariates and cases is candidate.wider
                is_exact = len(cases) <= n and not borrows_covariates
                rows = cases if is_exact else self.draw(cases, n)
                shares.append(self.units.weight[rows] if is_exact else None)
                pairs = np.repeat([rows, rows if is_exact else own], len(classes), axis=1)
                requests.append(Request(pairs[0], pairs[1], np.tile(classes, len(rows))))
        means = [
            np.average(found.reshape(-1, len(telling[number // 2])), 0, shares[number])
            for number, found in enumerate(self.answer(requests))
        ]
        rules = []
        for candidate, classes, own, wider in zip(
            candidates, telling, means[::2], means[1::2], strict=True
        ):
            pooled = rel_entr(*(max(1 - each.sum(), 1e-12) for each in (own, wider)))
            gain = self.units.weight[candidate.cases].sum() * (rel_entr(own, wider).sum() + pooled)
            best = (own - wider).argmax()
            rules.append(Rule(candidate, classes[best], own[best], wider[best], max(gain, 0)))
        return rules

    def _telling_classes(self, candidate: Candidate) -> np.ndarray:
        own, wider = (
            np.bincount(self.responses[self.draw(cases, TESTED)], None, len(self.classes)) / TESTED
            for cases in (candidate.cases, candidate.wider)
        )
        gaps = abs(np.sqrt(own) - np.sqrt(wider))
        gaps[(own - wider).argmax()] = 1
        return np.sort(np.argsort(-gaps, kind="stable")[:MOST_CLASSES])


def table(study: Study, n: int, level: float, min_order: int) -> pd.DataFrame:
    n, level = check_integer("n", n, 0, 2**62), check_level(level)
    rules = study.strongest(n, check_integer("min_order", min_order, 1, MAX_ORDER))
    units = study.units
    patterns = [rule.candidate.pattern for rule in rules]
    found = [_describe(study, rule, level) for rule in rules]
    n_cases, n_sequences, observed, lower, upper = np.reshape(found, (-1, 5)).T
    responses, probability, baseline, gain = np.reshape([rule[1:] for rule in rules], (-1, 4)).T
    return pd.DataFrame(
        {
            "pattern": object_array(patterns),
            "label": pd.Series([study.label(pattern) for pattern in patterns], dtype=str),
            "n_cases": as_counts(n_cases, units.weight),
            "class": study.classes.to_array()[responses.astype(int)],
            "probability": probability,
            "lower": lower,
            "upper": upper,
            "baseline": baseline,
            "gain": gain,
            "observed": observed,
            "n_sequences": as_counts(n_sequences, units.copies),
            "clear": _are_clear(study, rules) & (lower > baseline),
        }
    )


def _describe(study: Study, rule: Rule, level: float) -> list[float]:
    """Jeffreys' interval for the share observed, with the cases that it is worth (Korn and
    Graubard, 1998). The model pulls a rule towards its baseline, which may be right, so the
    interval is stretched to hold the model's probability too."""
    cases, units = rule.candidate.cases, study.units
    weights, came = units.weight[cases], study.responses[cases] == rule.response
    observed = min(weights @ came / weights.sum(), 1)
    worth, n_units = units.effective(cases)
    freedom, tail = max(n_units - 1, 1), (1 - level) / 2
    variance = units.spread(cases, weights * (came - observed) / weights.sum()) * (1 + 1 / freedom)
    if variance > 1e-30:
        widening = (stdtrit(freedom, tail) / ndtri(tail)) ** 2
        worth = min(worth, observed * (1 - observed) / (variance * widening))
    lower, upper = betaincinv(
        worth * observed + 0.5, worth * (1 - observed) + 0.5, [tail, 1 - tail]
    )
    bounds = min(lower, observed, rule.probability), max(upper, observed, rule.probability)
    return [weights.sum(), units.count_sequences(cases), observed, *bounds]


def _are_clear(study: Study, rules: list[Rule]) -> np.ndarray:
    """Tests each pattern's cases against the shorter one's others, less what covariates explain.

    The false alarms allowed are shared among the orders, then among an order's patterns by their
    cases, and then among the classes. So it does not matter which of them were picked to test.
    """
    samples, requests, total = [], [], study.units.weight.sum()
    for rule in rules:
        _, cases, wider, *_ = rule.candidate
        sides = cases, wider[~np.isin(wider, cases, kind="table")]
        samples.append([side[:: len(side) // TESTED + 1] for side in sides])
        rows = np.concatenate(samples[-1])
        requests.append(Request(study.draw(wider, len(rows)), rows, rows * 0 + rule.response))
    expected = study.answer(requests) if study.has_covariates else []
    clear = np.zeros(len(rules), bool)
    for number, (rule, (own, others)) in enumerate(zip(rules, samples, strict=True)):
        _, cases, _, order, n_kinds = rule.candidate
        allowed = FALSE_ALARMS / (order * (order + 1) * n_kinds * len(study.classes))
        if len(own) and len(others):
            tested = np.append(own, others)
            came = study.responses[tested] == rule.response
            excess = came - _mended(study, tested, came, expected[number]) if expected else came
            p_value = _p_value(study.units, own, others, came, excess)
            clear[number] = p_value < allowed * study.units.weight[cases].sum() / total
    return clear


def _mended(study: Study, cases: np.ndarray, came: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The model shrinks what covariates explain, and the rest would pass for a rule. So cases that
    are alike, in what is expected or in their position, are made to add up to what came."""
    sequence, weights = study.units.sequence, study.units.weight[cases]
    steps = cases - np.searchsorted(sequence, sequence[cases])
    for values, n_strata in [(expected, 10), (steps, 200)][: 1 + study.has_position]:
        levels = np.linspace(0, 1, min(n_strata, len(cases) // _STRATUM) + 1)[1:-1]
        edges = np.quantile(values, levels)
        stratum = np.unique(np.searchsorted(edges, values), return_inverse=True)[1]
        totals = np.bincount(stratum, weights)
        shortfalls = np.bincount(stratum, weights * (came - expected)) / totals
        expected = expected + shortfalls[stratum]
    return expected


def _p_value(
    units: Units, own: np.ndarray, others: np.ndarray, came: np.ndarray, beyond: np.ndarray
) -> float:
    """The likelihood ratio of two shares, deflated by the sandwich (Rao and Scott, 1984).

    `beyond` is what came, less what the covariates explain.
    """
    cases = np.append(own, others)
    side = np.arange(len(cases)) >= len(own)
    shares = units.weight[cases] / np.bincount(side, units.weight[cases])[side * 1]
    excess = np.bincount(side, shares * beyond)
    worth, n_units = np.transpose([units.effective(own), units.effective(others)])
    if excess[0] <= excess[1] or n_units.min() < 2:
        return 1
    freedom = n_units.min() - 1
    terms = shares * (beyond - excess[side * 1]) * np.where(side, -1, 1)
    variance = units.spread(cases, terms) * (1 + 1 / freedom)
    # The two shares as they would be if both sides had the same covariates.
    pooled, gap = worth @ np.bincount(side, shares * came) / worth.sum(), excess[0] - excess[1]
    rates = np.clip(pooled + gap * worth[::-1] * [1, -1] / worth.sum(), 0, 1)
    if not 0 < pooled < 1:
        return 1
    ratio = 2 * worth @ (rel_entr(rates, pooled) + rel_entr(1 - rates, 1 - pooled))
    inflation = variance / max(rates * (1 - rates) @ (1 / worth), _ROUNDING)
    return float(stdtr(freedom, -np.sqrt(max(ratio, 0) / max(inflation, 1))))
