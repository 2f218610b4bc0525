"""A fitted estimator to and from a file.

The file holds the encoded training data, and the groups are built again from it. So the core only
ever follows indices that it made itself.
"""

from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np

from .._data.symbols import Alphabet, as_list
from .._engines.mcmc.chain import ChainState, Target, Tuning
from .._engines.mcmc.run import Run
from .._engines.posterior import Posterior
from .._support.limits import MAX_CHAINS, MAX_CLASSES, MAX_ITERATIONS, MAX_ORDER, Budget
from .._support.parameters import check_choice, check_integer
from . import container, values
from .container import FilePath

if TYPE_CHECKING:
    from .._estimators.base import Estimator

MAX_LOG_SCALE = 116  # just past the core's own bound


class Writer:
    def __init__(self) -> None:
        self.arrays: list[np.ndarray] = []

    def array(self, array: np.ndarray) -> int:
        """Queue an array, and return the number that stands for it."""
        self.arrays.append(array)
        return len(self.arrays) - 1

    def symbols(self, symbols: list[Any]) -> list[Any]:
        return values.encode_symbols(symbols)


class Reader:
    def __init__(self, arrays: list[np.ndarray]) -> None:
        self.arrays = arrays

    def array(
        self,
        number: int,
        dtype: Any,
        shape: tuple[int | None, ...],
        low: float = -np.inf,
        high: float = np.inf,
    ) -> np.ndarray:
        """A finite array of the given type, shape (None is any length) and range."""
        array = self.arrays[number]
        fits = array.ndim == len(shape) and all(
            wanted in (None, found) for wanted, found in zip(shape, array.shape, strict=True)
        )
        if array.dtype != dtype or not fits:
            raise ValueError(f"array {number} is {array.dtype} of shape {array.shape}")
        ends = [float(array.min()), float(array.max())] if array.size else []
        if not all(np.isfinite(end) and low <= end <= high for end in ends):
            raise ValueError(f"array {number} has entries out of range")
        return array

    def alphabet(self, encoded: list[Any]) -> Alphabet:
        return Alphabet.declared([values.decode(symbol) for symbol in encoded], "an alphabet")


def _parameters(model: "Estimator") -> dict[str, Any]:
    def encode(value: Any) -> Any:
        listed = np.iterable(value) and not isinstance(value, str | tuple)
        return values.encode(as_list(value) if listed else value)

    return {name: encode(value) for name, value in model.get_params(deep=False).items()}


def describe_problem(model: "Estimator", writer: Writer) -> dict[str, Any]:
    """All that is settled before the first iteration, but for the seeds."""
    run = model._fitted.run
    return {
        "estimator": next(
            c.__name__ for c in type(model).mro() if c.__module__.startswith("pyblsm")
        ),
        "classes": writer.symbols(model._classes.symbols),
        "data": model._write_training_data(writer),
        "parameters": _parameters(model),
        "order": model._order,
        "compress": model._compress,
        "n_groups": model.n_groups_,
        "prior": values.encode(model.prior_),
        "sampler": run.target.sampler,
        "warmup": run.target.warmup,
        "thin": run.thin,
        "max_memory": run.max_memory,
    }


def save(model: "Estimator", path: FilePath) -> None:
    writer, run = Writer(), model._fitted.run
    content = describe_problem(model, writer) | {
        "seed": model._fitted.seed,
        "iteration": run.iteration,
        "chains": [_write_chain(state, writer) for state in run.states],
        "scales": writer.array(run.scales),
        "log_likelihood": writer.array(run.log_likelihood),
        "values": [writer.array(draw) for draw in run.values],
        "notes": model._notes,
    }
    container.write(path, content, writer.arrays)


def _write_chain(state: ChainState, writer: Writer) -> dict[str, Any]:
    return {
        "values": writer.array(state.values),
        "log_scales": writer.array(state.log_scales),
        "rng": values.bit_generator_state(state.rng),
        "tuning": state.tuning and {k: writer.array(v) for k, v in vars(state.tuning).items()},
    }


def load(path: FilePath, estimators: list[type["Estimator"]]) -> "Estimator":
    with open(path, "rb") as file:
        container.check(file, path)
        try:
            content, arrays = container.read(file)
            kind = {estimator.__name__: estimator for estimator in estimators}[content["estimator"]]
            return _read_model(kind, content, Reader(arrays))
        except (
            ArithmeticError,
            AssertionError,
            AttributeError,
            LookupError,
            RecursionError,
            TypeError,
            ValueError,
        ) as error:
            raise ValueError(
                f"{path} is damaged: it does not describe a model ({type(error).__name__}: "
                f"{error}). Restore it from a copy, or fit the model again."
            ) from error


def _read_model(kind: type["Estimator"], content: dict[str, Any], reader: Reader) -> "Estimator":
    model = kind(**{name: values.decode(value) for name, value in content["parameters"].items()})
    check_choice("compress", content["compress"], True, False)
    check_choice("sampler", content["sampler"], "hybrid", "slice")
    model._order = check_integer("order", content["order"], 0, MAX_ORDER)
    model._compress, model._notes = content["compress"], dict(content["notes"])
    model._classes = reader.alphabet(content["classes"])
    model.prior_ = values.decode(content["prior"])
    n_classes = check_integer("the number of classes", len(model._classes), 2, MAX_CLASSES)
    n_chains = check_integer("the number of chains", len(content["chains"]), 1, MAX_CHAINS)
    max_memory = check_integer("max_memory", content["max_memory"], 1, 2**62)
    model._restore_training_data(content["data"], reader)
    check_integer("the number of cases", len(model._responses), 1, 2**30)

    # The file holds a value for each group, which bounds the memory that a false one can claim.
    budget = Budget(n_classes, n_chains, max_memory)
    budget.max_groups = len(reader.arrays[content["chains"][0]["values"]])
    grouping = model._group(budget)
    check_integer("n_groups", content["n_groups"], *[len(grouping.min_order)] * 2)
    warmup = check_integer("warmup", content["warmup"], 0, MAX_ITERATIONS)
    run = _read_run(model._target(grouping, content["sampler"], warmup), content, reader)
    model._adopt(Posterior(grouping, run, check_integer("seed", content["seed"], 0, 2**63)))
    return model


def _read_run(target: Target, content: dict[str, Any], reader: Reader) -> Run:
    iteration = check_integer("iteration", content["iteration"], 0, 2**62)
    thin = check_integer("thin", content["thin"], 1, MAX_ITERATIONS)
    states = tuple(_read_chain(target, iteration, chain, reader) for chain in content["chains"])
    shape = len(states), max(iteration - target.warmup, 0) // thin
    bounds = np.exp([-MAX_LOG_SCALE, MAX_LOG_SCALE])
    run = Run(
        target,
        thin,
        content["max_memory"],
        states,
        reader.array(content["scales"], np.float64, (*shape, len(states[0].log_scales)), *bounds),
        reader.array(content["log_likelihood"], np.float64, shape),
        tuple(reader.array(n, np.float32, (len(states), *target.shape)) for n in content["values"]),
    )
    check_integer("the number of stored draws", len(run.values), *[len(run.draw_indices)] * 2)
    return run


def _read_chain(
    target: Target, iteration: int, chain: dict[str, Any], reader: Reader
) -> ChainState:
    tuning = Tuning.blank(target, iteration) if target.sampler == "hybrid" else None
    for field in fields(tuning) if tuning else ():
        blank = getattr(tuning, field.name)
        setattr(
            tuning, field.name, reader.array(chain["tuning"][field.name], blank.dtype, blank.shape)
        )
    by_order = target.hyperprior.location.shape
    return ChainState(
        reader.array(chain["values"], np.float64, target.shape),
        reader.array(chain["log_scales"], np.float64, by_order, -MAX_LOG_SCALE, MAX_LOG_SCALE),
        values.bit_generator(chain["rng"]),
        tuning,
        iteration,
    )
