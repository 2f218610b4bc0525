"""The fits behind paper.py. Each is kept in a file once it has finished."""

import json
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pyblsm import ContextClassifier, ConvergenceWarning, Prior

from common import Cases, cpu_seconds

FAMILIES = ("cauchy", "gaussian")
THIN = 5
TRACED_ORDER = 10


@dataclass(frozen=True)
class Plan:
    name: str
    orders: tuple[int, ...]
    warmup: int
    iterations: int  # after warm-up
    default_draws: int | None = None


FULL = Plan("full", (1, 2, 3, 4, 5, 7, 10, 12, 15, 17, 20), warmup=750, iterations=1250)
QUICK = Plan("quick", (1, 2, 5, 10, 20), warmup=50, iterations=125, default_draws=50)


class Run(NamedTuple):
    data: str
    order: int
    family: str
    # "compressed", "uncompressed", "defaults", or "traced": compressed, with every iteration kept.
    kind: str

    def path(self, folder: Path) -> Path:
        suffix = "blsm" if self.kind == "traced" else "json"
        return folder / f"{self.data}-{self.order}-{self.family}-{self.kind}.{suffix}"


def list_runs(plan: Plan, names: list[str]) -> list[Run]:
    """The slowest first, so that the cores finish together."""
    variants = [(family, kind) for kind in ("uncompressed", "compressed") for family in FAMILIES]
    variants.append(("gaussian", "defaults"))
    runs = [Run(name, order, *v) for name in names for order in plan.orders for v in variants]
    runs += [Run("text", TRACED_ORDER, f, "traced") for f in FAMILIES if "text" in names]
    return sorted(runs, key=lambda run: -run.order * (5 if run.data == "text" else 1))


def estimator(run: Run, plan: Plan) -> ContextClassifier:
    model = ContextClassifier(run.order, n_jobs=1, random_state=0, progress=False)
    if run.kind == "defaults":
        return model.set_params(draws=plan.default_draws, warmup=plan.default_draws)
    thin = 1 if run.kind == "traced" else THIN
    return model.set_params(
        prior=Prior.paper(run.family),
        sampler="slice",
        compress=run.kind != "uncompressed",
        chains=1,
        warmup=plan.warmup,
        draws=plan.iterations // thin,
        thin=thin,
    )


def carry_out(run: Run, plan: Plan, cases: Cases, folder: Path) -> None:
    model = estimator(run, plan)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        training = cpu_seconds(model.fit, cases.X, cases.y)
    if run.kind == "traced":
        model.save(run.path(folder))
        return
    started = time.process_time()
    scores = model.evaluate(cases.X_test, cases.y_test)
    result = {
        "parameters": model.n_groups_,
        "training": training,
        "prediction": time.process_time() - started,
        "log_loss": scores.log_loss,
        "error_rate": scores.error_rate,
        "scales": model.scales_[0].tolist() if run.kind != "defaults" else None,
    }
    unfinished = run.path(folder).with_suffix(".part")
    unfinished.write_text(json.dumps(result))
    unfinished.replace(run.path(folder))


class Results:
    """The finished runs on one data set."""

    def __init__(self, data: str, plan: Plan, folder: Path) -> None:
        self.data, self.orders, self.folder = data, plan.orders, folder

    def at(self, order: int, family: str, kind: str) -> dict[str, Any]:
        return json.loads(Run(self.data, order, family, kind).path(self.folder).read_text())

    def by_order(self, measure: str, family: str, kind: str) -> list[float]:
        return [self.at(order, family, kind)[measure] for order in self.orders]
