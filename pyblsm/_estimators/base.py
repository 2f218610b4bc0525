"""The one fitting path, and what every fitted estimator offers."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from .._data.symbols import Alphabet, Factors, as_list, brief, object_array
from .._engines.mcmc import diagnostics
from .._engines.mcmc.chain import Target
from .._engines.mcmc.prediction import Predictor
from .._engines.mcmc.run import Run, sample
from .._engines.posterior import Posterior
from .._groups.grouping import Grouping, Pattern
from .._model import defaults
from .._model.hyperprior import Hyperprior
from .._storage import model as storage
from .._storage.container import FilePath
from .._support.limits import MAX_CLASSES, MAX_ITERATIONS, Budget, check_fits_machine
from .._support.parameters import (
    check_choice,
    check_integer,
    check_level,
    check_n_jobs,
    check_shared,
)
from .._support.random import RandomState, as_generator
from ..priors import LogNormal, Prior

_SHARED_DOC = """prior : Prior, "gaussian" or "cauchy", default "gaussian"
        A family's name stands for that family with the default hyperprior.
    sampler : {"auto", "hybrid", "slice"}, default "auto"
        "auto" picks "hybrid", which is far faster. "slice" is the paper's sampler.
    compress : bool, default True
        False samples one parameter for each pattern: the same posterior, for comparison.
    chains : int, default 4
    warmup, draws : int, optional
        Each chain runs ``warmup + draws * thin`` iterations and keeps ``draws``. By default they
        follow from the sampler and the size of the problem.
    thin : int, default 1
    n_jobs : int, default -1
        Chains run at once, and threads for prediction; -1 is all cores. Never changes a result.
    random_state : int, Generator or RandomState, optional
    progress : "auto" or bool, default "auto"
        Whether to show a progress bar; "auto" does in terminals and notebooks.
    max_memory : int, default 2**30
        Bytes for the stored draws of the groups. Draws 0, m, 2m... are stored, m being the
        smallest power of two that fits.

    Attributes
    ----------
    classes_ : ndarray of shape (K,)
        In declared order, else sorted, else by first appearance.
    prior_, warmup_, draws_
        The settings that were used.
    n_groups_, n_patterns_ : int
        The parameters sampled for each class, and the patterns seen in training.
    scales_ : ndarray of shape (chains, draws, order + 1)
        The draws of σ₀, σ₁, ...
    log_likelihood_ : ndarray of shape (chains, draws)
        Of the training data.
    draw_indices_ : ndarray of shape (stored draws,)
        The draws whose group values are stored."""


class Estimator(BaseEstimator, ABC):
    """Subclasses differ only in how they turn data into groups, and patterns into symbols."""

    prior: Prior | str
    sampler: str
    compress: bool
    chains: int
    warmup: int | None
    draws: int | None
    thin: int
    n_jobs: int | None
    random_state: RandomState
    progress: bool | str
    max_memory: int

    _order: int
    _classes: Alphabet
    _responses: np.ndarray  # the class number of each training case

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls.__doc__ = cls.__doc__ and cls.__doc__.replace("{shared}", _SHARED_DOC)

    def _store_parameters(self, arguments: dict[str, Any]) -> None:
        for name, value in arguments.items():
            if name not in ("self", "__class__"):
                setattr(self, name, value)

    @abstractmethod
    def _read_training_data(self, X: Any, y: Any) -> None:
        """Check the subclass's parameters and encode the data, calling `_set_responses`."""

    @abstractmethod
    def _write_training_data(self, writer: storage.Writer) -> dict[str, Any]:
        """What `_read_training_data` made, for a file."""

    @abstractmethod
    def _restore_training_data(self, saved: dict[str, Any], reader: storage.Reader) -> None:
        """The reverse, which trusts nothing that it reads."""

    @abstractmethod
    def _group(self, budget: Budget) -> Grouping:
        """Group the patterns of the encoded training data."""

    @abstractmethod
    def _encode_pattern(self, pattern: Sequence[Any]) -> Pattern: ...

    @abstractmethod
    def _decode_pattern(self, pattern: Pattern) -> tuple[Hashable, ...]: ...

    @abstractmethod
    def _label(self, pattern: tuple[Hashable, ...]) -> str: ...

    def _default_scales(self, family: str) -> LogNormal:
        return defaults.history_scales(family, len(self._classes))

    # Fitting

    def _fit(self, X: Any, y: Any) -> Self:
        with self._on_trial() as trial:
            trial._sample(trial._start(X, y))
        self._warn_unless_converged()
        return self

    @contextmanager
    def _on_trial(self) -> Iterator[Self]:
        """A copy to work on, so that a failure or Ctrl-C leaves an earlier fit whole."""
        trial = copy.copy(self)
        yield trial
        self.__dict__ = trial.__dict__

    def _warn_unless_converged(self) -> None:
        diagnostics.warn_unless_converged(self._fitted.run)

    def resume(self, draws: int) -> Self:
        """Make `draws` more draws in each chain, exactly as one longer run would have.

        It changes ``draws_`` and no parameter. If it is interrupted, the model keeps the draws
        that every chain had completed.
        """
        self._sample(self._fitted.run.n_draws + check_integer("draws", draws, 0, MAX_ITERATIONS))
        self._warn_unless_converged()
        return self

    def save(self, path: FilePath) -> None:
        """Write the model to one file, which :func:`pyblsm.load` opens.

        The file includes the encoded training data and the chains' state, so that the model can
        :meth:`resume`. An existing file is replaced only once the new one is complete.
        """
        storage.save(self, path)

    def _set_responses(self, factors: Factors, declared: Any, parameter: str) -> np.ndarray:
        """Settle the classes. Returns which cases have a response, and so can be fitted."""
        known = ~factors.missing()
        if not known.any():
            raise ValueError("the data is empty, or all missing. Pass at least one case to fit.")
        classes = (
            Alphabet.of(factors) if declared is None else Alphabet.declared(declared, parameter)
        )
        if len(classes) > MAX_CLASSES:
            raise ValueError(
                f"{len(classes):,} distinct symbols is over the limit of {MAX_CLASSES:,}. "
                "Merge the rare ones, or put measurements into bins."
            )
        self._responses = classes.responses(factors, parameter)[known]
        if len(classes) < 2:
            raise ValueError(
                f"there is only one class ({brief(classes.symbols)}), so nothing to predict. "
                f"Pass {parameter}=[...] to declare the others."
            )
        self._classes = classes
        return known

    def _start(self, X: Any, y: Any) -> int:
        """Do everything up to the first iteration. Returns the number of draws to make."""
        check_shared(self)
        rng = as_generator(self.random_state)
        self._compress = bool(self.compress)
        self._notes: dict[str, Any] = {}  # the command line's, saved with the model
        self._read_training_data(X, y)
        n_classes, chains, max_memory = len(self._classes), int(self.chains), int(self.max_memory)
        grouping = self._group(Budget(n_classes, chains, max_memory))
        sampler = "slice" if self.sampler == "slice" else "hybrid"
        self.prior_ = defaults.complete_prior(self.prior, self._default_scales)
        target = self._target(grouping, sampler, 0)
        warmup, draws = defaults.run_length(sampler, target.design.cost)
        target = replace(target, warmup=warmup if self.warmup is None else int(self.warmup))
        seed, entropy = (int(word) for word in rng.integers(2**63, size=2))
        seeds = np.random.SeedSequence(entropy).spawn(chains)
        run = Run.start(target, seeds, int(self.thin), max_memory)
        self._adopt(Posterior(grouping, run, seed))
        return draws if self.draws is None else int(self.draws)

    def _target(self, grouping: Grouping, sampler: str, warmup: int) -> Target:
        hyperprior = Hyperprior.of(self.prior_, grouping.order)
        design = grouping.design(self._responses, len(self._classes))
        return Target(design, self.prior_.family, hyperprior, sampler, warmup)

    def _sample(self, n_draws: int, after_segment: Callable[[], None] = lambda: None) -> None:
        check_choice("progress", self.progress, "auto", True, False)
        n_numbers = math.prod(self.scales_.shape[::2]) * n_draws
        check_fits_machine(
            16 * n_numbers, "the scales' draws", "Use fewer draws and a larger thin."
        )

        def keep(run: Run) -> None:
            self._adopt(replace(self._posterior, run=run))
            after_segment()

        sample(self._posterior.run, n_draws, check_n_jobs(self.n_jobs), self.progress, keep)

    def _adopt(self, posterior: Posterior) -> None:
        run = posterior.run
        self._posterior: Posterior
        # One update, which Ctrl-C cannot cut in two.
        self.__dict__.update(
            _posterior=posterior,
            classes_=self._classes.to_array(),
            warmup_=run.target.warmup,
            draws_=run.n_draws,
            n_groups_=run.target.shape[0],
            n_patterns_=posterior.grouping.n_patterns,
            scales_=run.scales,
            log_likelihood_=run.log_likelihood,
            draw_indices_=run.draw_indices,
        )

    # What was learnt

    @property
    def _fitted(self) -> Posterior:
        check_is_fitted(self)
        return self._posterior

    def _predictor(self) -> Predictor:
        posterior = self._fitted
        return Predictor(
            posterior.grouping, posterior.run, posterior.seed, check_n_jobs(self.n_jobs)
        )

    def _shortest_patterns(self, groups: Any) -> list[tuple[Hashable, ...]]:
        return [self._decode_pattern(next(self._fitted.grouping.patterns(g))) for g in groups]

    def _group_number(self, group: Any) -> int:
        return check_integer("a row number of groups()", group, 0, self.n_groups_ - 1)

    def summary(self, *, level: float = 0.9) -> pd.DataFrame:
        """Summarise the draws of σ₁, σ₂, ... and of the log-likelihood.

        Returns
        -------
        DataFrame
            The ``median``, the ``lower`` and ``upper`` bounds at the credible `level`,
            ``ess_bulk`` and ``r_hat``. The last two are NaN for a fixed scale. With one chain,
            R-hat compares that chain's halves.
        """
        return diagnostics.summarise(self._fitted.run, check_level(level))

    def to_arviz(self) -> Any:
        """Return ``sigma``, by ``order``, and ``total_log_likelihood`` in ArviZ's container."""
        return diagnostics.to_arviz(self._fitted.run)

    def groups(self) -> pd.DataFrame:
        """List the groups: the sets of patterns that occur in the same training cases.

        Returns
        -------
        DataFrame
            A row for each group: its shortest ``pattern``, its patterns' ``min_order`` and
            ``max_order``, and the ``n_cases`` that have them.
        """
        posterior = self._fitted
        return pd.DataFrame(
            {
                "pattern": object_array(self._shortest_patterns(range(self.n_groups_))),
                "min_order": posterior.grouping.min_order.astype(np.int64),
                "max_order": posterior.grouping.max_order.astype(np.int64),
                "n_cases": posterior.run.target.design.cases_by_group(),
            }
        )

    def group_draws(self, groups: Sequence[int] | np.ndarray | None = None) -> np.ndarray:
        """Return the draws of some groups' values, each the sum of the group's coefficients.

        Parameters
        ----------
        groups : list of int, optional
            Row numbers of :meth:`groups`. All of them by default.

        Returns
        -------
        ndarray of shape (chains, stored draws, groups, K)
            With two classes, the first is all zeros.
        """
        posterior = self._fitted
        if groups is None:
            return posterior.group_draws(np.arange(self.n_groups_))
        if not np.iterable(groups):
            raise ValueError(f"groups must be a list of row numbers, such as [{groups!r}].")
        return posterior.group_draws(np.array([self._group_number(g) for g in groups], np.intp))

    def split(self, group: int) -> np.ndarray:
        """Recover the original coefficients of a group, given its row number in :meth:`groups`.

        Returns
        -------
        ndarray of shape (chains, stored draws, patterns in the group, K)
            Shortest pattern first. They sum to the group's draws.
        """
        return self._fitted.split(self._group_number(group))

    def coefficient(self, pattern: Sequence[Any]) -> np.ndarray:
        """Return the draws of one original coefficient, for a pattern written as in :meth:`groups`.

        Returns
        -------
        ndarray of shape (chains, stored draws, K)
            The same draws as in :meth:`split`, or draws from the prior if training lacks it.
        """
        posterior = self._fitted
        if not np.iterable(pattern):
            raise ValueError(f"a pattern is a tuple, such as ({pattern!r},).")
        items = pattern if isinstance(pattern, str) else as_list(pattern)
        if len(items) > posterior.grouping.order:
            raise ValueError(
                f"the pattern {pattern!r} has order {len(items)}, but the model's order is "
                f"{posterior.grouping.order}. Pass a shorter pattern, as a tuple."
            )
        return posterior.coefficient(self._encode_pattern(items))

    def top_patterns(self, n: int = 20, *, level: float = 0.9) -> pd.DataFrame:
        """List the `n` clearest effects: the groups' values, centred over the classes.

        An effect is what the group adds to the logit on top of the shorter patterns. With two
        classes the effects mirror each other, so only the class that gains is listed.

        Returns
        -------
        DataFrame
            ``group``, its shortest ``pattern`` and a readable ``label``, the ``class``, and the
            effect's ``median``, ``lower`` and ``upper`` at the credible `level`. Ranked by the
            interval's distance from 0.
        """
        posterior = self._fitted
        n = check_integer("n", n, 0, 2**62)
        lower, median, upper = posterior.effects(check_level(level))
        distance = np.maximum(np.maximum(lower, -upper), 0)
        # Intervals that hold 0 tie, and the one that is most to one side goes first.
        lean = np.abs(median) / np.maximum(upper - lower, np.finfo(float).eps)
        ranked = np.lexsort((-lean.ravel(), -distance.ravel()))
        if posterior.n_classes == 2:
            ranked = ranked[ranked % 2 == median.argmax(axis=1)[ranked // 2]]
        best = np.unravel_index(ranked[:n], median.shape)
        patterns = self._shortest_patterns(best[0])
        return pd.DataFrame(
            {
                "group": best[0],
                "pattern": object_array(patterns),
                "label": [self._label(pattern) for pattern in patterns],
                "class": self.classes_[best[1]],
                "median": median[best],
                "lower": lower[best],
                "upper": upper[best],
            }
        )
