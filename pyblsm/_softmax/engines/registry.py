"""The engines by name, and the choice among them."""

from dataclasses import replace

import numpy as np

from pyblsm._support.convergence import ConvergenceWarning
from pyblsm._support.limits import DEFAULT_MEMORY, SCALE_LIMITS, Budget
from pyblsm._support.messages import Message, Option, refusal
from pyblsm._support.progress import quiet
from pyblsm._support.warnings import warn
from pyblsm.priors import Fixed

from ..model.problem import Problem
from .engine import Engine, Settings
from .ep.engine import Propagation, obstacle, unsolved
from .ep.posterior import ApproximatePosterior
from .ep.scales import SCALE_RANGE
from .mcmc.engine import Sampler
from .posterior import Posterior

ENGINES: dict[str, Engine] = {
    "ep": Propagation(),
    "hybrid": Sampler("hybrid"),
    "slice": Sampler("slice"),
}
MOST_SAMPLED = 10_000  # groups x classes, above which "auto" prefers the deterministic fit


def budget_for(n_classes: int, settings: Settings) -> Budget:
    """Only the groupings that "auto" would sample need one."""
    name = "hybrid" if settings.sampler == "auto" else settings.sampler
    return ENGINES[name].budget(n_classes, settings)


def choose_engine(problem: Problem, settings: Settings) -> Engine:
    if problem.features is not None:
        _check_for_covariates(problem, settings)
        return ENGINES["ep"]
    if settings.sampler != "auto":
        return ENGINES[settings.sampler]
    return ENGINES["ep" if suits_ep(problem) and not settings.asks_for_chains else "hybrid"]


def suits_ep(problem: Problem) -> bool:
    large = problem.n_groups * problem.n_classes > MOST_SAMPLED
    in_range = (problem.hyperprior.location[1:] < np.log(SCALE_RANGE[1])).all()
    return large and in_range and not obstacle(problem)


def _check_for_covariates(problem: Problem, settings: Settings) -> None:
    if need := obstacle(problem):
        template = "covariates and effects run on the deterministic fit, which needs {}. Pass {}."
        raise refusal(template, need, Option("prior", "gaussian"))
    if settings.sampler not in ("auto", "ep"):
        template = "{} takes no covariates or effects. Pass {}, or leave it out."
        refused, cure = Option("sampler", settings.sampler), Option("sampler", "ep")
        raise refusal(template, refused, cure)


def with_factors_stated(problem: Problem, settings: Settings) -> Problem:
    """Pose the problem anew, with the factors that the deterministic fit learns for it."""
    approximation = unsolved(problem, 0, 1, DEFAULT_MEMORY).solved(settings.n_jobs, quiet)
    if trouble := approximation.trouble():
        warn(Message("while learning the symbol factors, {}", trouble), ConvergenceWarning)
    return approximation.problem


def approximation_of(
    posterior: Posterior, n_jobs: int | None, purpose: str
) -> ApproximatePosterior:
    """The posterior itself, or for a sampled one the deterministic fit at its median scales."""
    if isinstance(posterior, ApproximatePosterior):
        return posterior
    problem = posterior.problem
    if need := obstacle(problem):
        raise ValueError(f"{purpose} needs {need}. Use cross-validation instead.")
    medians = np.clip(np.median(posterior.scales[..., 1:], axis=(0, 1)), *SCALE_LIMITS)
    problem = replace(problem, prior=replace(problem.prior, scales=Fixed(medians.tolist())))
    return unsolved(problem, posterior.seed, 1, DEFAULT_MEMORY).solved(n_jobs, quiet)
