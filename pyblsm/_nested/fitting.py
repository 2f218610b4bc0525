"""Expectation propagation: sweeps until the scales, and then the messages, have settled."""

from typing import NamedTuple, cast

import numpy as np

from .._support.progress import Report
from .cases import Keys
from .part import Each, Part
from .problem import Problem
from .room import check_choices, check_room
from .spreading import parts_for
from .terms.history import History
from .terms.term import FIRST_DAMPING, Fitter, Posterior, Size, Term
from .terms.tree import TreeFitter

LEAST_DAMPING = 0.1
MOST_LEARNING, MOST_SWEEPS = 150, 400
SCALES_TOLERANCE, SITES_TOLERANCE = 4e-5, 1e-4  # nats to gain, for each site
LEAST_GAIN = 0.02  # in all
SMALL_FIT, MOST_SLACK = 30_000, 6  # in sites; what the tolerances are multiplied by
REVIEWS = (6, 12)  # the sweeps after which useless effects are dropped
LEAST_USE = 5e-4  # the share of the log loss that an effect must save
LEAST_NATS = 8  # and in all. A saving of s nats has a standard error of about √(2s)
SURE_USE = 5e-3  # with more, it needs no further review
HEAD_START, MOST_TRIED = 4, 10**6  # of a trial: the history's sweeps; the choices, with copies


class Convergence(NamedTuple):
    n_sweeps: int
    converged: bool


class Solution(NamedTuple):
    terms: list[Term]
    posteriors: list[Posterior]
    factor_errors: np.ndarray  # the history's
    convergence: Convergence


class Damping:
    """The share of its step that a site takes. All move at once, so too much makes them swing."""

    def __init__(self) -> None:
        self.share, self._residuals = FIRST_DAMPING, [np.inf, np.inf]

    def note(self, residual: float, is_learning: bool) -> None:
        self._residuals.append(residual)
        if residual > (1.1 if is_learning else 0.9) * self._residuals[-3]:
            least = 4 * LEAST_DAMPING if is_learning else LEAST_DAMPING  # the scales stir them too
            self.share, self._residuals = max(0.8 * self.share, least), [np.inf, np.inf]


def fit_response(
    problem: Problem, keys: Keys, terms: list[Term], may_drop: bool, n_threads: int, report: Report
) -> Solution:
    """Here, or on the cluster. `keys` are the history's."""
    with parts_for(problem, keys, n_threads) as (problem, parts):
        return fit_terms(problem, parts, terms, may_drop, n_threads, report)


def fit_terms(
    problem: Problem,
    parts: Each[Part],
    terms: list[Term],
    may_drop: bool,
    n_threads: int,
    report: Report,
) -> Solution:
    """The first term is the history. With `may_drop`, only the effects that help are kept."""
    history, fitters = cast(History, terms[0]), dict[str, Fitter]()
    n_choices = max(problem.count_by_fork().sum(), problem.tree.by_fork(problem.tree.counts).sum())
    if may_drop and n_choices <= MOST_TRIED and any(term.is_effect for term in terms):
        terms = _after_trial(problem, parts, terms, n_threads, report)
    if len(terms) > 1:
        fitters = _start(problem, parts, terms, n_threads)
        optional = {term.name: term.effect() for term in terms if term.is_effect and may_drop}
        convergence = _converge(problem, parts, fitters, optional, report)
        for each in fitters.values():
            each.finish()
        parts.tell(Part.drop_choices)
    if len(fitters) < 2:
        fitters = {history.name: history.start_alone(problem, parts)}
        convergence = _converge(problem, parts, fitters, {}, report)
    errors = cast(TreeFitter, fitters[history.name]).learner.factor_errors()
    kept = [term for term in terms if term.name in fitters]
    return Solution(kept, [each.freeze() for each in fitters.values()], errors, convergence)


def _start(
    problem: Problem, parts: Each[Part], terms: list[Term], n_threads: int
) -> dict[str, Fitter]:
    parts.tell(_reserve_room, terms)
    fitters = {term.name: term.start(problem, parts, n_threads) for term in terms}
    parts.tell(Part.close_choices)
    return fitters


def _after_trial(
    problem: Problem, parts: Each[Part], terms: list[Term], n_threads: int, report: Report
) -> list[Term]:
    """Without the effects that add nothing to the history.

    In a fit the effects go first, which predicts best. But they then take over what the last few
    symbols explain, and seem useful even on a plain chain. So here the history has a head start.
    """
    fitters = _start(problem, parts, terms, n_threads)
    history, *others = fitters.values()
    for sweep in range(HEAD_START + REVIEWS[0]):
        report("choosing effects", sweep, None)
        for each in [history] if sweep < HEAD_START else [*others, history]:
            each.sweep(sweep - (0 if each is history else HEAD_START) >= 2, FIRST_DAMPING)
    _drop_useless(parts, fitters, {term.name: term.effect() for term in terms if term.is_effect})
    for name in fitters:
        parts.tell(Part.drop, name)
    parts.tell(Part.drop_choices)
    return [term for term in terms if term.name in fitters]


def _reserve_room(part: Part, terms: list[Term]) -> None:
    problem, n_cases = part.problem, len(part.problem.cases.offsets)
    n_choices = int(problem.count_by_fork().sum())
    check_choices(n_choices, n_cases)
    size = Size(*map(sum, zip(*(t.size(problem, part.n_threads) for t in terms), strict=True)))
    n_bytes = size.a_choice * n_choices + size.a_case * n_cases + size.fixed
    part.reserved = max(n_bytes, n_bytes // 3 + size.passing)  # rows come when a third is there
    check_room(n_cases, part.reserved, has_effects=True)


def _converge(
    problem: Problem,
    parts: Each[Part],
    fitters: dict[str, Fitter],
    optional: dict[str, str],
    report: Report,
) -> Convergence:
    """The terms take turns, since together they overshoot. The history, most flexible, goes last.

    It takes the useless `optional` ones out of `fitters`, and gives up if only the history is left.
    """
    history, is_alone = cast(TreeFitter, next(iter(fitters.values()))), len(fitters) == 1
    trees = [each for each in fitters.values() if isinstance(each, TreeFitter)]
    n_sites, damping, n_calm = sum(each.count_sites().sum() for each in trees), Damping(), 0
    slack = n_sites * (1 if is_alone else _slack(problem, n_sites))
    first_learning = 1 if is_alone else 2  # before that, the messages are too far out
    for sweep in range(MOST_SWEEPS):
        report("sweeps", sweep, None)
        is_learning = n_calm < 2 and sweep < MOST_LEARNING
        turns = [*list(fitters.values())[1:], history]
        found = [
            each.sweep(is_learning and sweep >= first_learning, damping.share) for each in turns
        ]
        gain, residual = np.sum(found, axis=0) / (1 if is_alone else 2, len(turns))
        damping.note(residual, is_learning)
        if is_learning and sweep > (0 if is_alone else REVIEWS[0]):
            n_calm = n_calm + 1 if gain < SCALES_TOLERANCE * slack + LEAST_GAIN else 0
        is_settled = (n_calm >= 2 or not is_learning) and residual < SITES_TOLERANCE * slack
        if (
            optional
            and (sweep in REVIEWS or is_settled)
            and _drop_useless(parts, fitters, optional)
        ):
            if len(fitters) == 1:
                break
            damping, n_calm = Damping(), 0
        elif is_settled:
            return Convergence(sweep + 1, n_calm >= 2)
    return Convergence(sweep + 1, False)


def _slack(problem: Problem, n_sites: int) -> float:
    """Large fits, whose sweeps take seconds, stop a little further from the top. For a text that
    repeats itself, the history's scales must cross a plateau on which each sweep gains little."""
    slack = np.clip(np.sqrt(n_sites / SMALL_FIT), 1, MOST_SLACK)
    return slack / 4 if problem.forgetting.is_for_repetition else slack


def _drop_useless(parts: Each[Part], fitters: dict[str, Fitter], optional: dict[str, str]) -> bool:
    """`optional` has the terms' effects. The others have adapted to a term, so its use is
    overstated, and one in doubt stays in `optional`."""
    n_before, score = len(fitters), parts.ask(Part.score)

    def review(names: list[str], least_use: float) -> float:
        nonlocal score
        for name in names:
            fitters[name].add_to_choices(-1)
        without = parts.ask(Part.score)
        use = score - sum(fitters[name].overfit_penalty for name in names) - without
        for name in names:
            if use >= least_use:
                fitters[name].add_to_choices(1)
                continue
            del fitters[name], optional[name]
            parts.tell(Part.drop, name)
            score = without
        return use

    for effect in dict.fromkeys(reversed(optional.values())):
        names = [name for name in reversed(optional) if optional[name] == effect]
        for name in names if len(names) > 1 else ():
            review([name], LEAST_USE * -score)
        names = [name for name in names if name in optional]
        use = review(names, max(LEAST_USE * -score, LEAST_NATS))
        if use > max(SURE_USE * -score, 4 * LEAST_NATS):
            for name in names:
                del optional[name]
    return len(fitters) < n_before
