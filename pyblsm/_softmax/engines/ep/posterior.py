"""A posterior held as the messages of expectation propagation."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
from scipy.special import ndtri

from pyblsm._data.units import Units
from pyblsm._storage.arrays import Writer
from pyblsm._support.limits import STORED_BYTES, check_fits_machine
from pyblsm._support.messages import Message, Option
from pyblsm._support.progress import Report
from pyblsm._support.threads import one_blas_thread, thread_count

from ...groups.tree import ContextTree
from ...model.factors import LearntFactors
from ...model.problem import Problem
from ..posterior import Posterior, stride_within
from . import prediction, saving
from .draws import Draws
from .effects import Contrast, Effects, widening
from .factored import FactoredVariances
from .fitting import Solution, solve
from .layout import Layout, mean_by_site
from .learning import Climb
from .scales import SCALE_RANGE, Scales
from .site_features import SiteFeatures
from .variances import PlainVariances, Variances

MIN_LISTED_DRAWS = 32  # in each chain; none is stored, so max_memory need not cut them to fewer
SPARE_CANDIDATES = 200  # beyond those asked for
DRAWN_EFFECTS = 2 * 10**7  # up to this many numbers, every group's effect is taken from its draws


@dataclass(frozen=True)
class ApproximatePosterior(Posterior):
    posed: Problem
    seed: int
    layout: Layout
    n_chains: int
    max_memory: int
    solution: Solution | None = None
    n_draws: int = 0
    _cache: dict[str, np.ndarray] = field(default_factory=dict, init=False)

    engine = "ep"
    warmup = 0
    default_draws = 500

    @cached_property
    def problem(self) -> Problem:
        learnt = self.solution.factors if self.solution else None
        return self.posed.given(learnt) if learnt else self.posed

    @cached_property
    def scales(self) -> np.ndarray:
        return self._by_chain(np.exp(self._draws.log_scales))

    def log_likelihood(self, n_jobs: int | None) -> np.ndarray:
        if not self._cache:
            draws = self._draws.log_likelihood(thread_count(n_jobs))
            self._cache["log_likelihood"] = self._by_chain(draws)
        return self._cache["log_likelihood"]

    @property
    def draw_indices(self) -> np.ndarray:
        draw_bytes = self.n_chains * self.problem.n_groups * self.problem.n_free * STORED_BYTES
        room = max(self.max_memory // draw_bytes, 2 * MIN_LISTED_DRAWS)
        return np.arange(0, self.n_draws, stride_within(self.n_draws, room))

    def advance(
        self, n_draws: int, n_jobs: int | None, report: Report, keep: Callable[[Posterior], None]
    ) -> None:
        n_bytes = 32 * self.n_chains * n_draws * (self.problem.grouping.order + 1)
        check_fits_machine(n_bytes, "the scales' draws", "Use fewer draws.")
        keep(replace(self.solved(n_jobs, report), n_draws=n_draws))

    def solved(self, n_jobs: int | None, report: Report) -> "ApproximatePosterior":
        if self.solution:
            return self
        posed, scales = self.posed, self._scales
        arguments = self.site_features, thread_count(n_jobs), report
        if not posed.learns_factors:
            solution, _ = solve(self.layout, self.variances, partial(Climb, scales), *arguments)
            return replace(self, solution=solution)
        assert posed.factors and posed.prior.factors
        learnt, spread = posed.factors.learnable(), posed.prior.factors.spread
        source = FactoredVariances(self._tree, self.layout, scales, learnt)
        start = partial(Climb, scales, 2 * len(learnt), spread)
        solution, climb = solve(self.layout, source, start, *arguments)
        logs = source.multipliers(climb.point).logs
        errors = np.full(logs.shape, spread)
        errors[:, learnt] = climb.factor_errors().reshape(2, -1)
        return replace(self, solution=replace(solution, factors=LearntFactors(logs, errors)))

    def predictor(self, n_jobs: int | None) -> prediction.MessagePredictor:
        return prediction.MessagePredictor(
            self._tree, self._solved, self.variances, self.seed, thread_count(n_jobs)
        )

    def leave_one_out(self, n_jobs: int | None, units: Units) -> tuple[float, float]:
        state, problem = self._solved.state, self.problem
        if (units.copies != np.maximum(units.weight, 1)).any():  # a copy has a survey's weight
            arguments = self._tree, problem.responses, problem.n_classes, problem.profiles
            state = state.with_copies_of(mean_by_site(*arguments, units.weight / units.copies))
        return prediction.leave_one_out(state, self.layout.weight, thread_count(n_jobs))

    def feature_effects(
        self, level: float, contrast: np.ndarray | None, units: Units, n_jobs: int | None
    ) -> np.ndarray | None:
        fitted = self._solved.coefficients
        features = self.problem.features
        taken = Contrast(contrast)
        if fitted is None or features is None:
            return None
        effects = (
            self._feature_effects
            if contrast is None
            else Effects.of(fitted, self._solved.state, taken, self.seed)
        )
        bounds = np.array([effects.quantile(q) for q in (0.5, (1 - level) / 2, (1 + level) / 2)])
        if units.number[-1] + 1 == len(units.number) and (units.weight <= units.repeats).all():
            return bounds  # the cases are as independent as the model takes them to be
        predictor, responses = self.predictor(n_jobs), self.problem.responses

        def residuals(cases: np.ndarray) -> np.ndarray:
            found = -predictor.probabilities(self._tree.histories[cases], features[cases])
            found[np.arange(len(cases)), responses[cases]] += 1
            return found

        with one_blas_thread():
            factors = widening(fitted, features, residuals, units, taken, level)
        return bounds[0] + factors * (bounds - bounds[0])

    def draw_feature_coefficients(self, rng: np.random.Generator) -> np.ndarray | None:
        coefficients = self._solved.coefficients
        return None if coefficients is None else coefficients.draw(rng)

    def fill_group_draws(self, groups: np.ndarray, out: np.ndarray) -> None:
        numbers = self.draw_indices * self.n_chains + np.arange(self.n_chains)[:, None]
        self._draws.fill_values(groups, numbers, out)

    def group_value(self, group: int, chain: int, stored: int) -> np.ndarray:
        number = self.draw_indices[stored] * self.n_chains + chain
        out = np.empty((1, 1, 1, self.problem.n_free))
        self._draws.fill_values(np.array([group]), np.array([[number]]), out)
        return out.ravel()

    def clearest_groups(self, n: int, level: float) -> np.ndarray:
        """Normal intervals pick out more than are needed."""
        n_candidates = 2 * n + SPARE_CANDIDATES
        if self._few_to_draw(self.problem.n_groups) or n_candidates >= self.problem.n_groups:
            return super().clearest_groups(n, level)
        scores = self._solved.state.scores(ndtri((1 + level) / 2))
        return np.sort(np.argpartition(-scores, n_candidates)[:n_candidates])

    def effects(self, groups: np.ndarray, level: float) -> np.ndarray:
        return Posterior.effects(replace(self, max_memory=2**62), groups, level)  # from every draw

    def median_effects(self, groups: np.ndarray) -> np.ndarray:
        if self._few_to_draw(len(groups)):
            return super().median_effects(groups)
        means = self._draws.mean_values(groups)
        return means - means.mean(axis=1, keepdims=True)

    def verdict(self) -> str:
        solution = self._solved
        return (
            f"{'converged' if solution.converged else 'not converged'} after {solution.n_sweeps} "
            f"sweeps, the last of which changed the log predictions by {solution.change:.1g}. Its "
            "draws are independent, so ess_bulk and r_hat say nothing about the fit"
        )

    def trouble(self) -> Message | None:
        solution = self._solved
        cure = "fewer covariates" if solution.coefficients else Option("sampler", "hybrid")
        if not solution.converged:
            return Message(
                "the deterministic fit had not settled after {} sweeps, and the last changed the "
                "log predictions by {:.1g}. More draws will not help: lower the order, or fit "
                "with {}.",
                solution.n_sweeps,
                solution.change,
                cure,
            )
        log_scales = self._scales.log_scales(solution.estimate.point)[1:]
        if (log_scales > np.log(SCALE_RANGE[1]) - 1e-6).any():
            return Message(
                "sigma_{} is beyond {:g}, at which the deterministic fit holds it. Use a prior "
                "with smaller scales, or fit with {}.",
                log_scales.argmax() + 1,
                SCALE_RANGE[1],
                cure,
            )
        return None

    def write(self, writer: Writer) -> dict[str, Any]:
        return {
            "version": saving.VERSION,
            "chains": self.n_chains,
            "draws": self.n_draws,
            "max_memory": self.max_memory,
            "solution": self.solution and saving.write_solution(self.solution, writer),
        }

    @cached_property
    def variances(self) -> Variances:
        kind = FactoredVariances if self._tree.multipliers else PlainVariances
        return kind(self._tree, self.layout, self._scales)

    @property
    def site_features(self) -> SiteFeatures | None:
        features = self.problem.features
        return SiteFeatures(self._tree, self.layout, features) if features else None

    @property
    def _tree(self) -> ContextTree:
        return cast(ContextTree, self.problem.grouping)

    @cached_property
    def _scales(self) -> Scales:
        return Scales(self.problem.hyperprior, self.problem.n_classes)

    @property
    def _solved(self) -> Solution:
        assert self.solution is not None
        return self.solution

    @cached_property
    def _draws(self) -> Draws:
        solution, n_draws = self._solved, self.n_draws * self.n_chains
        return Draws(solution.state, self.variances, solution.estimate, self.seed, n_draws)

    @cached_property
    def _feature_effects(self) -> Effects:
        assert self._solved.coefficients
        return Effects.of(self._solved.coefficients, self._solved.state, Contrast(None), self.seed)

    def _by_chain(self, draws: np.ndarray) -> np.ndarray:
        """The chains take draws in turn, so that more draws leave the earlier ones as they are."""
        return draws.reshape(self.n_draws, self.n_chains, *draws.shape[1:]).swapaxes(0, 1).copy()

    def _few_to_draw(self, n_groups: int) -> bool:
        return n_groups * self.problem.n_classes * self.n_chains * self.n_draws <= DRAWN_EFFECTS
