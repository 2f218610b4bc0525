"""All that a fitted estimator of the softmax model knows."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._storage.arrays import Reader, Writer
from .._storage.training import read_training, write_training
from .._support.convergence import ConvergenceWarning
from .._support.limits import Budget
from .._support.parameters import check_choice, check_integer
from .._support.progress import Report
from .._support.warnings import warn
from ..priors import Prior
from .engines.engine import Settings
from .engines.posterior import Posterior
from .engines.registry import ENGINES, budget_for, choose_engine, with_factors_stated
from .groups.grouping import Grouping
from .groups.tree import ContextTree
from .model import factors
from .model.defaults import complete_prior
from .model.hyperprior import FIXED, WIDEST
from .model.problem import Problem
from .room import check_room
from .training.base import Training
from .training.histories import HistoryTraining


@dataclass(frozen=True)
class Fit:
    training: Training
    posterior: Posterior
    notes: dict[str, Any] = field(default_factory=dict)  # the command line's, saved with the model

    @classmethod
    def start(
        cls, training: Training, prior: Prior, settings: Settings, rng: np.random.Generator
    ) -> "Fit":
        """Do everything up to the engine's first step."""
        n_classes = len(training.classes)
        if isinstance(training, HistoryTraining):
            is_sampled = settings.is_sampled or prior.family != "gaussian"
            check_room(training, is_sampled, prior.factors is not None)
        grouping = training.group(settings.compress, budget_for(n_classes, settings))
        prior = complete_prior(prior, training.default_scales)
        training, problem = _pose(training, grouping, prior)
        engine = choose_engine(problem, settings)
        if problem.learns_factors and not engine.learns_factors:
            problem = with_factors_stated(problem, settings)
        seed, entropy = (int(word) for word in rng.integers(2**63, size=2))
        return cls(training, engine.start(problem, settings, seed, np.random.SeedSequence(entropy)))

    @property
    def seed(self) -> int:
        return self.posterior.seed

    @property
    def grouping(self) -> Grouping:
        return self.posterior.problem.grouping

    def advance(
        self,
        n_draws: int | None,
        n_jobs: int | None,
        report: Report,
        keep: Callable[["Fit"], None] = lambda fit: None,
    ) -> "Fit":
        """This fit with `n_draws` draws, or the default. `keep` gets a snapshot now and then."""
        latest = self

        def note(posterior: Posterior) -> None:
            nonlocal latest
            latest = replace(self, posterior=posterior)
            keep(latest)

        n_draws = self.posterior.default_draws if n_draws is None else int(n_draws)
        self.posterior.advance(n_draws, n_jobs, report, note)
        return latest

    def warn_unless_converged(self) -> None:
        if trouble := self.posterior.trouble():
            warn(trouble, ConvergenceWarning)
        problem = self.posterior.problem
        stated, used = problem.stated_hyperprior, problem.hyperprior
        if stated.kind != FIXED and (stated.location[1:] != used.location[1:]).any():
            warn(
                f"the prior has scales above {WIDEST:,.0f}, which were narrowed to keep the "
                "predictions right, so scales_ is too small. State smaller ones to learn them.",
                ConvergenceWarning,
            )

    def attributes(self) -> dict[str, Any]:
        """What a fitted estimator shows."""
        return self.training.attributes() | {
            "prior_": self.posterior.problem.prior,
            "sampler_": self.posterior.engine,
            "warmup_": self.posterior.warmup,
            "draws_": self.posterior.n_draws,
            "n_groups_": self.posterior.problem.n_groups,
            "n_patterns_": self.grouping.n_patterns,
        }

    def shortest_patterns(self, groups: Iterable[int]) -> list[tuple[Hashable, ...]]:
        return [self.training.decode_pattern(next(self.grouping.patterns(g))) for g in groups]

    def write_data(self, writer: Writer) -> dict[str, Any]:
        data = self.training.write(writer)
        return write_training(self.training, data, self.training.order, writer)

    def write(self, writer: Writer) -> dict[str, Any]:
        """The groups are left out, so the core only ever follows indices that it made itself."""
        posterior, table = self.posterior, self.posterior.problem.factors
        errors = None if table is None or table.errors is None else writer.array(table.errors)
        return self.write_data(writer) | {
            "compress": self.grouping.compress,
            "n_groups": posterior.problem.n_groups,
            "prior": writer.value(posterior.problem.prior),
            "factor_errors": errors,
            "seed": posterior.seed,
            "engine": {"name": posterior.engine, **posterior.write(writer)},
            "notes": self.notes,
        }

    @classmethod
    def read(cls, kind: type[Training], content: dict[str, Any], reader: Reader) -> "Fit":
        """The reverse of `write`, which trusts nothing that it reads."""
        training = read_training(kind.restore, content, reader)

        # A file holds a number for each group, which bounds the memory that a false one can claim.
        budget = Budget(len(training.classes), chains=1, max_memory=2**62)
        budget.max_groups = sum(array.size for array in reader.arrays)
        check_choice("compress", content["compress"], True, False)
        grouping = training.group(content["compress"], budget)
        training, problem = _pose(training, grouping, reader.value(content["prior"]))
        if (table := problem.factors) and table.errors is not None:
            errors = reader.array(content["factor_errors"], np.float64, table.errors.shape, 0, 10)
            problem = replace(problem, factors=replace(table, errors=errors))
        check_integer("n_groups", content["n_groups"], problem.n_groups, problem.n_groups)

        seed, part = check_integer("seed", content["seed"], 0, 2**63), content["engine"]
        posterior = ENGINES[part["name"]].read(problem, seed, part, reader)
        return cls(training, posterior, dict(content["notes"]))


def _pose(training: Training, grouping: Grouping, prior: Prior) -> tuple[Training, Problem]:
    table = None
    if prior.factors is not None:
        training = training.with_factors(factors.listed_symbols(prior.factors))
        assert isinstance(grouping, ContextTree) and isinstance(training, HistoryTraining)
        assert training.factored is not None
        by_lag = training.encoders[: training.order]
        grouping, table = factors.spell_out(prior, grouping, training.factored, by_lag)
    covariates = training.features(), training.profiles()
    responses, n_classes = training.responses, len(training.classes)
    return training, Problem(grouping, responses, n_classes, prior, table, *covariates)
