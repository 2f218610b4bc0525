"""Whether the chains agree, and hold enough effective draws."""

from ..._model.hyperprior import FIXED
from ..._support.messages import Call, Message
from ..diagnostics import MIN_DRAWS, summarise
from .run import Run

MAX_R_HAT = 1.05
MIN_ESS = 100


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
    return symptoms
