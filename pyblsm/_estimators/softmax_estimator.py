"""What the estimators of the softmax model share: engines, draws and groups."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from .._data.extras import Extras
from .._data.symbols import as_list
from .._data.weights import count_cases
from .._questions import rules
from .._softmax import tables
from .._softmax.engines import diagnostics
from .._softmax.engines.engine import Settings
from .._softmax.engines.registry import approximation_of
from .._softmax.fit import Fit
from .._softmax.model.defaults import as_prior
from .._softmax.predictor import SoftmaxPredictor
from .._softmax.rules import SoftmaxStudy
from .._softmax.training.base import Training
from .._storage.arrays import Reader
from .._support.convergence import ConvergenceWarning
from .._support.files import FilePath
from .._support.limits import MAX_ITERATIONS, SoftmaxTooLargeError
from .._support.parameters import (
    check_choice,
    check_integer,
    check_level,
    check_memory,
    check_n_jobs,
)
from .._support.progress import Report, progress_bar
from .._support.random import as_generator
from .._support.warnings import warn
from ..priors import Prior
from . import saving
from .base import Estimator, adopt, fit_of, skips_unknown
from .evaluation import Evaluation

_SHARED_DOC = """prior : Prior, "gaussian", "cauchy" or "adaptive", default "gaussian"
        A family's name stands for that family with the default hyperprior. "adaptive" is the
        Gaussian one with learnt :class:`~pyblsm.SymbolFactors`, for histories.
    sampler : {"auto", "ep", "hybrid", "slice"}, default "auto"
        "hybrid" and the paper's "slice" are exact. "ep" is a deterministic approximation, hundreds
        of times faster, for Gaussian priors on histories. "auto" picks it where it applies, groups
        × classes is over 10,000 and the next five parameters are at their defaults; else "hybrid".
        Covariates need "ep", so with those it always picks that.
    compress : bool, default True
        False samples one parameter for each pattern: the same posterior, for comparison.
    chains : int, default 4
        Independent runs of a sampler, whose agreement shows that it has converged.
    warmup, draws : int, optional
        Each chain runs ``warmup + draws * thin`` iterations and keeps ``draws``. By default they
        follow from the sampler and the size of the problem. The draws of "ep" are independent, so
        it has no use for `warmup` or `thin`.
    thin : int, default 1
        Iterations for each draw that is kept.
    n_jobs : int, default -1
        Chains run at once, and threads for the rest; -1 is all cores. Never changes a result.
    random_state : int, Generator or RandomState, optional
        A number makes the results repeatable.
    progress : "auto" or bool, default "auto"
        Whether to show a progress bar; "auto" does in terminals and notebooks.
    max_memory : int, default 2**30
        Bytes for the stored draws of the groups. If they do not all fit, only every second one is
        stored, or every fourth, and so on.
    handle_unknown : {"error", "skip"}, default "error"
        What scoring does with a response that the model lacks. "skip" leaves it out, and warns.

    Attributes
    ----------
    classes_ : ndarray of shape (K,)
        In declared order, else sorted, else by first appearance.
    prior_, sampler_, warmup_, draws_
        The settings that were used.
    n_groups_, n_patterns_ : int
        The parameters sampled for each class, and the patterns seen in training.
    scales_ : ndarray of shape (chains, draws, order + 1)
        The draws of σ₀, σ₁, ...
    log_likelihood_ : ndarray of shape (chains, draws)
        Of the training data.
    draw_indices_ : ndarray of shape (stored draws,)
        The draws whose group values are stored."""


class SoftmaxEstimator(Estimator[Fit]):
    """Subclasses differ in the kind of data that they read."""

    prior: Prior | str
    sampler: str
    compress: bool
    chains: int
    warmup: int | None
    draws: int | None
    thin: int
    max_memory: int

    n_groups_: int
    draws_: int

    _training_kind: ClassVar[type[Training]]

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls.__doc__ = cls.__doc__ and cls.__doc__.replace("{shared}", _SHARED_DOC)

    @abstractmethod
    def _read_training_data(self, X: Any, y: Any, extras: Extras) -> Training:
        """Check the subclass's own parameters, and encode the data."""

    def _read_fit(self, content: dict[str, Any], reader: Reader) -> Fit:
        return Fit.read(self._training_kind, content, reader)

    def _predictor(self) -> SoftmaxPredictor:
        fit = fit_of(self)
        return SoftmaxPredictor(fit.training, fit.posterior, check_n_jobs(self.n_jobs))

    # Fitting

    def _fit(self, X: Any, y: Any, extras: Extras) -> Self:
        fit = start_fit(self, X, y, extras)
        with progress_bar(self.progress) as report:
            fit = fit.advance(self.draws, check_n_jobs(self.n_jobs), report)
        adopt(self, fit)  # only now, so that a failure or Ctrl-C leaves an earlier fit whole
        fit.warn_unless_converged()
        return self

    def resume(self, draws: int) -> Self:
        """Make `draws` more draws in each chain, exactly as one longer run would have.

        It changes ``draws_`` and no parameter. If it is interrupted, the model keeps the draws
        that every chain had completed.
        """
        check_choice("progress", self.progress, "auto", True, False)
        with progress_bar(self.progress) as report:
            add_draws(self, draws, self.n_jobs, report)
        self._fitted.warn_unless_converged()
        return self

    def save(self, path: FilePath, max_memory: int | None = None) -> None:
        """Write the model to one file, which :func:`pyblsm.load` opens.

        The file includes the encoded training data and the engine's state, so that the model can
        :meth:`resume`. An existing file is replaced only once the new one is complete. With
        `max_memory`, a sampled fit's stored draws are thinned in the file to that many bytes.
        """
        fit = fit_of(self)
        if max_memory is not None:
            fit = replace(fit, posterior=fit.posterior.thinned(check_memory(max_memory)))
        saving.save(self, fit, path)

    # What was learnt

    @property
    def scales_(self) -> np.ndarray:
        return fit_of(self).posterior.stated_scales

    @property
    def log_likelihood_(self) -> np.ndarray:
        return fit_of(self).posterior.log_likelihood(check_n_jobs(self.n_jobs))

    @property
    def draw_indices_(self) -> np.ndarray:
        return fit_of(self).posterior.draw_indices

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
        return diagnostics.summarise(self.scales_, self.log_likelihood_, check_level(level))

    def symbol_factors(self, level: float = 0.9) -> pd.DataFrame:
        """List the factors by which each symbol multiplies the scales of its patterns.

        Returns
        -------
        DataFrame
            By symbol: ``own``, for patterns that open with it, and ``carry``, for those that reach
            behind it. Then ``own_lower``, ``own_upper``, ``carry_lower`` and ``carry_upper``, at
            the credible `level`. A factor that the prior fixes is its own bounds.
        """
        return tables.symbol_factors(fit_of(self), check_level(level))

    def covariate_effects(
        self, level: float = 0.9, *, reference: Mapping[Any, Any] | None = None
    ) -> pd.DataFrame:
        """List what each covariate adds to each class's logit, with credible intervals.

        Effects are centred over the classes, and a level's over the covariate's levels. A numeric
        covariate's effect is for one of its own units. With ``reference={"sex": "female"}``, those
        covariates' effects are against that level instead. The intervals are widened where
        sequences differ more than the model allows for.

        A number with outliers or a long tail has an effect in each of a few ranges, and its
        ``value`` is the range, such as "0 to 12".

        Returns
        -------
        DataFrame
            The ``covariate``, its level as ``value`` (None if numeric), ``after``, the ``class``,
            and the effect's ``median``, ``lower`` and ``upper`` at the credible `level`. Where
            ``after`` is None, the effect is in every case. Otherwise it comes on top of that one
            in the cases whose last symbol is ``after``.
        """
        return tables.covariate_effects(
            fit_of(self), check_level(level), reference, check_n_jobs(self.n_jobs)
        )

    def loo(self) -> Evaluation:
        """Score each training case by its prediction from all the others, without refitting.

        The scales stay as they were learnt from all the cases, and a left-out symbol stays in the
        histories of those after it. It needs the Gaussian family. For a sampled fit it runs the
        deterministic fit at the median scales. A weighted case has one of its copies left out,
        with all that copy's survey weight.
        """
        posterior, n_jobs = fit_of(self).posterior, check_n_jobs(self.n_jobs)
        approximation = approximation_of(posterior, n_jobs, "loo")
        if approximation is not posterior and (trouble := approximation.trouble()):
            warn(trouble, ConvergenceWarning)
        training = fit_of(self).training
        n_cases = count_cases(len(training.responses), training.weights)
        return Evaluation(*approximation.leave_one_out(n_jobs, training.units()), n_cases)

    def to_arviz(self) -> Any:
        """Return ``sigma``, by ``order``, and ``total_log_likelihood`` in ArviZ's container."""
        return diagnostics.to_arviz(self.scales_, self.log_likelihood_)

    def groups(self) -> pd.DataFrame:
        """List the groups: the sets of patterns that occur in the same training cases.

        Returns
        -------
        DataFrame
            A row for each group: its shortest ``pattern``, its patterns' ``min_order`` and
            ``max_order``, and the ``n_cases`` that have them.
        """
        return tables.groups(fit_of(self))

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
        posterior = fit_of(self).posterior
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
        return fit_of(self).posterior.split(self._group_number(group))

    def coefficient(self, pattern: Sequence[Any]) -> np.ndarray:
        """Return the draws of one original coefficient, for a pattern written as in :meth:`groups`.

        Returns
        -------
        ndarray of shape (chains, stored draws, K)
            The same draws as in :meth:`split`, or draws from the prior if training lacks it.
        """
        fit = fit_of(self)
        if not np.iterable(pattern):
            raise ValueError(f"a pattern is a tuple, such as ({pattern!r},).")
        items = pattern if isinstance(pattern, str) else as_list(pattern)
        if len(items) > fit.training.order:
            raise ValueError(
                f"the pattern {pattern!r} has order {len(items)}, but the model's order is "
                f"{fit.training.order}. Pass a shorter pattern, as a tuple."
            )
        return fit.posterior.coefficient(fit.training.encode_pattern(items, fit.grouping))

    def rules(self, n: int = 20, level: float = 0.9, *, min_order: int = 1) -> pd.DataFrame:
        """List the `n` patterns of `min_order` or more that change the prediction most.

        Returns
        -------
        DataFrame
            Strongest first: the ``pattern``, a readable ``label``, and the ``n_cases`` of training
            that have it. ``probability`` is the mean fitted probability of ``class`` in those
            cases, between ``lower`` and ``upper`` at this `level`. ``baseline`` is the same for the
            pattern one shorter, with those cases' covariates, and ``class`` is the one that rises
            most above it. ``gain`` is the cases times the divergence between the two, in nats.
            ``observed`` is the class's share of the cases, which lie in ``n_sequences``. ``clear``
            says whether the rise is beyond chance, given all the patterns that were looked at.
        """
        study = SoftmaxStudy(fit_of(self), check_n_jobs(self.n_jobs))
        return rules.table(study, n, level, min_order)

    def top_patterns(self, n: int = 20, *, level: float = 0.9) -> pd.DataFrame:
        """List the `n` clearest effects: the groups' values, centred over the classes.

        An effect is what the group adds to the logit on top of the shorter patterns. The data can
        hardly tell it from its parent's, so for which patterns matter see :meth:`rules`. With two
        classes an effect is half the change in the log odds, and only the class that gains is
        listed.

        Returns
        -------
        DataFrame
            ``group``, its shortest ``pattern`` and a readable ``label``, the ``class``, and the
            effect's ``median``, ``lower`` and ``upper`` at the credible `level`. Then the group's
            ``max_order`` and ``n_cases``. Ranked by the interval's distance from 0.
        """
        fit = fit_of(self)
        return tables.top_patterns(fit, check_integer("n", n, 0, 2**62), check_level(level))


def start_fit(model: SoftmaxEstimator, X: Any, y: Any, extras: Extras) -> Fit:
    """Check the parameters and read the data. `model` stays as it is."""
    prior, settings = as_prior(model.prior), Settings.of(model)
    check_choice("progress", model.progress, "auto", True, False)
    skips_unknown(model)
    rng = as_generator(model.random_state)
    return Fit.start(model._read_training_data(X, y, extras), prior, settings, rng)


def start_if_room(model: SoftmaxEstimator, X: Any, y: Any, extras: Extras) -> Fit | None:
    """The fit before its engine's first step, or None if only the nested model has room.

    The size of the tree is known only once it is built, so that work is handed on.
    """
    try:
        return start_fit(model, X, y, extras)
    except SoftmaxTooLargeError:
        return None


def add_draws(
    model: SoftmaxEstimator,
    draws: int,
    n_jobs: int | None,
    report: Report,
    keep: Callable[[Fit], None] = lambda fit: None,
) -> None:
    """The model takes each snapshot, and so does `keep`."""
    fit = fit_of(model)
    n_draws = fit.posterior.n_draws + check_integer("draws", draws, 0, MAX_ITERATIONS)

    def take(later: Fit) -> None:
        adopt(model, later)
        keep(later)

    fit.advance(n_draws, check_n_jobs(n_jobs), report, take)
