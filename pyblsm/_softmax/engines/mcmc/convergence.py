"""Whether the chains agree, and hold enough effective draws."""

import numpy as np

from pyblsm._support.messages import Call, Message

from ...model.hyperprior import FIXED
from ..diagnostics import MIN_DRAWS, summarise
from .run import Run

MAX_R_HAT = 1.05
MIN_ESS = 100
LARGEST_GROUPS = 12
OTHER_GROUPS = 12
CLASSES_A_GROUP = 2
# The worst of dozens of R-hats strays further by chance than a scale's does, and further still
# when few draws are stored: by up to GROUP_NOISE over their number.
MAX_GROUP_R_HAT = 1.1
GROUP_NOISE = 20
MAX_GROUP_DRAWS = 2000  # a chain, evenly spaced


def verdict(run: Run) -> str:
    symptoms = _symptoms(run)
    return f"not converged: {', and '.join(symptoms)}" if symptoms else "converged"


def trouble(run: Run) -> Message | None:
    symptoms = _symptoms(run)
    if not symptoms:
        return None
    return Message(
        "the chains may not have converged: {}. Add draws with {}, or fit again with a longer "
        "warmup. {} has the details.",
        ", and ".join(symptoms),
        Call("resume", max(run.n_draws, 100)),
        Call("summary"),
    )


def _symptoms(run: Run) -> list[str]:
    if run.n_draws < MIN_DRAWS:
        return [f"{run.n_draws} draws a chain are too few to tell"]
    table = summarise(run.scales, run.log_likelihood, 0.9)
    if table.ess_bulk.isna().any() and run.target.hyperprior.kind != FIXED:
        return [f"{table.ess_bulk.isna().idxmax()} never moved"]
    symptoms = []
    if table.r_hat.max() > MAX_R_HAT:
        symptoms.append(
            f"R-hat of {table.r_hat.idxmax()} is {table.r_hat.max():.2f} (over {MAX_R_HAT})"
        )
    if table.ess_bulk.min() < MIN_ESS:
        symptoms.append(
            f"the effective sample size of {table.ess_bulk.idxmin()} is "
            f"{table.ess_bulk.min():.0f} (under {MIN_ESS})"
        )
    return symptoms + _group_symptoms(run)


def _group_symptoms(run: Run) -> list[str]:
    """Values can trade off unseen by the scales and the log-likelihood, so check some of them."""
    from arviz_stats.base import array_stats  # slow to import

    stored = run.values[:: len(run.values) // (MAX_GROUP_DRAWS + 1) + 1]
    if len(stored) < MIN_DRAWS:
        return []
    groups, classes = _watched(run)
    draws = np.stack([values[:, groups, classes].T for values in stored], axis=-1).astype(float)
    if len(run.states) == 1:
        draws = draws[..., len(stored) % 2 :].reshape(len(draws), 2, -1)
    with np.errstate(divide="ignore", invalid="ignore"):  # a value that never moved
        r_hat = np.nan_to_num(array_stats.rhat(draws), nan=1, posinf=np.inf)
    limit = max(MAX_GROUP_R_HAT, 1 + GROUP_NOISE / draws.shape[2])
    if r_hat.max() <= limit:
        return []
    return [f"R-hat of group {groups[r_hat.argmax()]} is {r_hat.max():.2f} (over {limit:.3g})"]


def _watched(run: Run) -> tuple[np.ndarray, np.ndarray]:
    """A group and a free class for each value to check: the largest groups, then ever sparser."""
    n_groups, n_free = run.target.shape
    ranks = np.arange(n_groups)
    if n_groups > LARGEST_GROUPS + OTHER_GROUPS:
        others = np.geomspace(LARGEST_GROUPS + 1, n_groups, OTHER_GROUPS).round().astype(int) - 1
        ranks = np.union1d(ranks[:LARGEST_GROUPS], others)
    groups = np.argsort(-run.target.design.cases_by_group(), kind="stable")[ranks]
    groups = groups.repeat(min(n_free, CLASSES_A_GROUP))
    return groups, np.arange(len(groups)) % n_free
