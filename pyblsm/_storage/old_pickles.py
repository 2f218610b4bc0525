"""Opens the pickles of version 0.1, which held that version's private objects as they were.

Their classes are gone. Each is unpickled as a `Remains`, which only keeps the attributes, and the
estimator then describes them as a file of format version 1 would.
"""

from typing import Any

from . import values
from .arrays import PickleWriter


class Remains:
    def __init__(self, *fields: Any) -> None:
        """A named tuple passes its fields, which are not needed."""


def describe(state: dict[str, Any], writer: PickleWriter) -> dict[str, Any]:
    """Take an estimator's private attributes out of `state`, and describe its fit."""
    posterior = state.pop("_posterior")
    run = posterior.run
    for now_a_property in ("scales_", "log_likelihood_", "draw_indices_"):
        del state[now_a_property]
    return {
        "classes": state.pop("_classes").symbols,
        "data": _training_data(state, writer),
        "order": state.pop("_order"),
        "compress": state.pop("_compress"),
        "notes": state.pop("_notes"),
        "n_groups": state["n_groups_"],
        "prior": state["prior_"],
        "seed": posterior.seed,
        "sampler": run.target.sampler,
        "warmup": run.target.warmup,
        "thin": run.thin,
        "max_memory": run.max_memory,
        "iteration": run.states[0].iteration,
        "chains": [_chain(chain, writer) for chain in run.states],
        "scales": writer.array(run.scales),
        "log_likelihood": writer.array(run.log_likelihood),
        "values": [writer.array(draw) for draw in run.values],
    }


def _training_data(state: dict[str, Any], writer: PickleWriter) -> dict[str, Any]:
    data = {name: writer.array(state.pop(f"_{name}")) for name in ("codes", "responses")}
    if "_lengths" in state:
        return data | {
            "lengths": writer.array(state.pop("_lengths")),
            "is_text": state.pop("_is_text"),
            "column_names": state.pop("_column_names"),
        }
    return data | {
        "alphabets": [alphabet.symbols for alphabet in state.pop("_alphabets")],
        "n_columns": state["n_features_in_"],
        "column_names": state.get("feature_names_in_"),
        "min_cases": state.pop("_min_cases", None),
    }


def _chain(chain: Any, writer: PickleWriter) -> dict[str, Any]:
    return {
        "values": writer.array(chain.values),
        "log_scales": writer.array(chain.log_scales),
        "rng": values.bit_generator_state(chain.rng),
        "tuning": chain.tuning and {k: writer.array(v) for k, v in vars(chain.tuning).items()},
    }
