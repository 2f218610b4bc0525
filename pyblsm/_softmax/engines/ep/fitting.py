"""Sweeps until the predictions and the scales have settled."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyblsm._support.messages import Option, refusal
from pyblsm._support.progress import Report
from pyblsm._support.threads import one_blas_thread

from ...model.factors import LearntFactors
from .coefficients import Coefficients, Evidence, Means
from .layout import Layout
from .learning import Climb, Estimate
from .regression import WORK_ROWS, Regression
from .site_features import SiteFeatures
from .state import State, Totals
from .tables import GUMBEL_SD
from .variances import Variances

MAX_SWEEPS = 400
OPENING_SWEEPS = 3  # before which the sites say nothing about the scales
MIN_DAMPING = 0.1
TOP_DAMPINGS = (1.0, 0.5, 0.15)  # each is tried if the sweeps diverge with the one before
DIVERGED = 30  # nats a case, which no model of the data could lose
# How far the cases' log predictives, and each log scale, may still have to go.
TOLERANCE, SCALE_TOLERANCE = 0.015, 0.005
HEAVY, HEAVY_TOLERANCE = 300, 0.02  # cases a site; and then the change, in standard deviations
FACTOR_SLACK = 2  # factors add long ridges, along which the predictions hardly change
# Zooming too little only slows the scales, but too much makes them run away.
ZOOM_SHARE = 0.75
ZOOM_SITES = 2**12  # it need look at no more


@dataclass(frozen=True)
class Solution:
    state: State  # which is fresh, and no longer changes
    estimate: Estimate
    n_sweeps: int
    converged: bool
    change: float  # in the cases' log predictives in the last sweep, as a root mean square
    coefficients: Coefficients | None
    factors: LearntFactors | None = None  # if the problem left them open


class Zoom:
    """As the leaves' variances grow, they blur the predictions, and all the logits grow to make up.

    Sites take several sweeps to follow, and until then they hold the scales back. Zooming the
    logits along with the scales saves that wait.
    """

    def __init__(self, state: State, variances: np.ndarray) -> None:
        layout = state.layout
        sites = layout.slot_of_site[:: len(layout.slot_of_site) // ZOOM_SITES + 1]
        self._spans, counts = np.unique(layout.span[sites], return_counts=True)
        self._shares, self._last = counts / len(sites), variances[self._spans]

    def to(self, variances: np.ndarray) -> float:
        variances = variances[self._spans]
        noise, last_noise = (each + GUMBEL_SD**2 for each in (variances, self._last))
        self._last = variances
        blur = self._shares @ (variances / noise)
        growth = self._shares @ np.log(noise / last_noise)
        return float(np.exp(ZOOM_SHARE * (1 - 0.55 * blur) * growth))


def solve(
    layout: Layout,
    source: Variances,
    start: Callable[[], Climb],
    site_features: SiteFeatures | None,
    n_threads: int,
    report: Report,
) -> tuple[Solution, Climb]:
    work_rows = WORK_ROWS if site_features else 0
    for top_damping in TOP_DAMPINGS:
        climb, regression = start(), Regression(site_features, n_threads) if site_features else None
        with one_blas_thread():
            solution = _attempt(
                State(layout, work_rows), source, climb, regression, top_damping, n_threads, report
            )
        if solution:
            return solution, climb
    raise refusal(
        "the deterministic fit diverged. Use a prior with smaller scales, or fit with {}.",
        "fewer covariates" if site_features else Option("sampler", "hybrid"),
    )


def _attempt(
    state: State,
    source: Variances,
    climb: Climb,
    regression: Regression | None,
    top_damping: float,
    n_threads: int,
    report: Report,
) -> Solution | None:
    variances = source.at(climb.point)
    slack = FACTOR_SLACK if len(climb.point) > source.scales.n_bands else 1
    state.start_sites(variances)
    zoom, damping, n_calm, last = Zoom(state, variances), top_damping, 0, Totals(0, 0, 0)
    for n_sweeps in range(1, MAX_SWEEPS + 1):
        report("sweeping", n_sweeps - 1, None)
        factor, to_regress = zoom.to(variances), 0.0
        if regression and n_sweeps >= OPENING_SWEEPS:
            state.follow(variances, n_threads, factor)
            factor, to_regress = 1, regression.step(state, damping)
        now = state.sweep(variances, damping, n_threads, factor)
        is_finite = np.isfinite(state.gradient.sum() + state.curvature.sum())
        if not (now.log_z > -DIVERGED and is_finite):
            return None
        if n_sweeps > OPENING_SWEEPS:
            persistence = now.repeated_change / max(last.squared_change, 1e-10)
            # Changes that shrink by that factor in each sweep add up to about this.
            to_go = np.sqrt(now.squared_change) / damping / np.clip(1 - persistence, 0.07, 0.2)
            to_climb = climb.look(*source.evidence(climb.point, state))
            calm = max(to_climb / SCALE_TOLERANCE, to_go / TOLERANCE, to_regress) < slack
            n_calm = n_calm + 1 if calm else 0
            if n_calm == 2 or n_sweeps == MAX_SWEEPS:
                break
            # Sites under one parent overshoot together, which shows as a sweep undoing the last.
            damping *= 0.7 if persistence < -0.5 else 1.02
            damping = min(max(damping, MIN_DAMPING), top_damping)
            climb.step()
            variances = source.at(climb.point)
        last = now
    # With large counts the intervals are narrow, and the means must be closer than those.
    weight = state.layout.n_cases / len(state.layout.slot_of_site)
    while weight > HEAVY and n_sweeps < 2 * MAX_SWEEPS:
        if now.squared_change < damping**2 * max(HEAVY_TOLERANCE**2 / weight, 1e-13):
            break
        if regression:
            state.follow(variances, n_threads, 1)
            regression.step(state, damping)
        last, now, n_sweeps = now, state.sweep(variances, damping, n_threads), n_sweeps + 1
        if now.repeated_change < -0.5 * last.squared_change:
            damping = max(0.7 * damping, MIN_DAMPING)
    state.refresh(variances, n_threads)
    report("sweeping", n_sweeps, n_sweeps)
    change = float(np.sqrt(now.squared_change))
    coefficients = None
    if regression:
        learnt = regression.log_scales, regression.means
        coefficients = settle(state, regression.site_features, *learnt, n_threads)
    return Solution(state, climb.estimate(), n_sweeps, n_calm == 2, change, coefficients)


def settle(
    state: State, site_features: SiteFeatures, log_scales: np.ndarray, means: Means, n_threads: int
) -> Coefficients:
    """Work out the covariates' part of a fresh state."""
    evidence = Evidence.of(site_features, state, log_scales, n_threads)
    coefficients = Coefficients(site_features, evidence, log_scales, means)
    state.place_offsets(coefficients.offsets(site_features.rows, n_threads))
    return coefficients
