"""The engines by name, and the choice among them."""

from .engine import Engine
from .mcmc.engine import Sampler

ENGINES: dict[str, Engine] = {"hybrid": Sampler("hybrid"), "slice": Sampler("slice")}


def engine_named(sampler: str) -> Engine:
    return ENGINES["hybrid" if sampler == "auto" else sampler]
