"""The samplers' part of a file: the draws, and all that the chains need to go on."""

from typing import Any

import numpy as np

from pyblsm._storage import values
from pyblsm._storage.arrays import Reader, Writer, check_version
from pyblsm._support.limits import MAX_CHAINS, MAX_ITERATIONS
from pyblsm._support.parameters import check_integer, check_memory

from .chain import ChainState, Plan, Target, Tuning
from .run import Run

VERSION = 1
# The rows of each tuning array in this version. They are written out because files must not
# follow the core: it may append rows, which then start at 0, but any other change needs a new
# version and a migration.
TUNING_ROWS = {"by_value": 2, "sums": 3, "by_order": 8, "scalars": 7}
MAX_LOG_SCALE = 116  # just past the core's own bound


def write_run(run: Run, writer: Writer) -> dict[str, Any]:
    return {
        "version": VERSION,
        "warmup": run.plan.warmup,
        "thin": run.plan.thin,
        "max_memory": run.plan.max_memory,
        "iteration": run.iteration,
        "chains": [_write_chain(state, writer) for state in run.states],
        "scales": writer.array(run.scales),
        "log_likelihood": writer.array(run.log_likelihood),
        "values": [writer.array(draw) for draw in run.values],
    }


def _write_chain(state: ChainState, writer: Writer) -> dict[str, Any]:
    return {
        "values": writer.array(state.values),
        "log_scales": writer.array(state.log_scales),
        "rng": values.bit_generator_state(state.rng),
        "tuning": state.tuning and {k: writer.array(v) for k, v in vars(state.tuning).items()},
    }


def read_run(target: Target, sampler: str, part: dict[str, Any], reader: Reader) -> Run:
    check_version(part["version"], VERSION)
    plan = Plan(
        sampler,
        check_integer("warmup", part["warmup"], 0, MAX_ITERATIONS),
        check_integer("thin", part["thin"], 1, MAX_ITERATIONS),
        check_memory(part["max_memory"]),
    )
    iteration = check_integer("iteration", part["iteration"], 0, 2**62)
    check_integer("the number of chains", len(part["chains"]), 1, MAX_CHAINS)
    states = tuple(_read_chain(target, plan, iteration, chain, reader) for chain in part["chains"])
    shape = len(states), max(iteration - plan.warmup, 0) // plan.thin
    bounds = np.exp([-MAX_LOG_SCALE, MAX_LOG_SCALE])
    run = Run(
        target,
        plan,
        states,
        reader.array(part["scales"], np.float64, (*shape, len(states[0].log_scales)), *bounds),
        reader.array(part["log_likelihood"], np.float64, shape),
        tuple(reader.array(n, np.float32, (len(states), *target.shape)) for n in part["values"]),
    )
    check_integer("the number of stored draws", len(run.values), *[len(run.draw_indices)] * 2)
    return run


def _read_chain(
    target: Target, plan: Plan, iteration: int, chain: dict[str, Any], reader: Reader
) -> ChainState:
    tuning = None
    if plan.sampler == "hybrid":
        tuning = Tuning.blank(target, plan.learns_at(iteration))
        for name, n_rows in TUNING_ROWS.items():
            rows = getattr(tuning, name)[:n_rows]
            rows[:] = reader.array(chain["tuning"][name], rows.dtype, rows.shape)
    by_order = target.hyperprior.location.shape
    return ChainState(
        reader.array(chain["values"], np.float64, target.shape),
        reader.array(chain["log_scales"], np.float64, by_order, -MAX_LOG_SCALE, MAX_LOG_SCALE),
        values.bit_generator(chain["rng"]),
        tuning,
        iteration,
    )
