"""Sets of patterns, counted by order, which is all that their widths depend on."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Spans:
    """Span j is span `base[j]` plus `count[j]` patterns of `order[j]`: see csrc/model/spans.h.

    Span 0 is empty. Sets that are alike share a span, so there are far fewer spans than groups.
    """

    base: np.ndarray
    order: np.ndarray
    count: np.ndarray

    @classmethod
    def of_runs(cls, low: np.ndarray, high: np.ndarray) -> tuple["Spans", np.ndarray]:
        """The spans with one pattern of each order from `low` to `high`, and each run's number.

        The runs that end at one order form a chain, in which each span adds the next lower order.
        The runs 2-3, 5-5 and 3-5 give the chains (3, 2-3) and (5, 4-5, 3-5), numbered 1 to 5, and
        so have the numbers 2, 3 and 5.
        """
        run_lengths = high - low + 1
        chain_orders, chain_lengths, chain_of_run = chains_of_runs(low, high)
        spans_before_chain = np.cumsum(chain_lengths) - chain_lengths

        numbers = np.arange(1, chain_lengths.sum() + 1)
        place_in_chain = numbers - 1 - np.repeat(spans_before_chain, chain_lengths)
        spans = cls._after_empty(
            base=np.where(place_in_chain == 0, 0, numbers - 1),
            order=np.repeat(chain_orders, chain_lengths) - place_in_chain,
            count=np.ones(len(numbers)),
        )
        span_of_run = np.where(run_lengths > 0, spans_before_chain[chain_of_run] + run_lengths, 0)
        return spans, span_of_run.astype(np.int32)

    @classmethod
    def of_weighted_runs(
        cls, low: np.ndarray, high: np.ndarray, weights: np.ndarray
    ) -> tuple["Spans", np.ndarray]:
        """Likewise, where run i's pattern of order o counts as `weights[i, o]` patterns.

        The last column of `weights` serves all higher orders. Each run has a chain of its own.
        """
        lengths = np.maximum(high - low + 1, 0)
        ends = np.cumsum(lengths)
        run = np.repeat(np.arange(len(low)), lengths)
        earlier = np.arange(len(run))
        place_in_chain = earlier - (ends - lengths)[run]
        order = low[run] + place_in_chain
        spans = cls._after_empty(
            base=np.where(place_in_chain == 0, 0, earlier),
            order=order,
            count=weights[run, np.minimum(order, weights.shape[1] - 1)],
        )
        return spans, np.where(lengths > 0, ends, 0).astype(np.int32)

    @classmethod
    def of_counts(cls, counts: np.ndarray) -> tuple["Spans", np.ndarray]:
        """The spans with `counts[i, o]` patterns of order o, and each row's number.

        Every row starts at the empty span and takes in its counts, from the lowest order up. Rows
        that are at the same span and add the same count move to the same new span.
        """
        span_of_row, n_spans = np.zeros(len(counts), np.int64), 1
        bases, orders, added = [], [], []
        for order, column in enumerate(counts.T):
            rows = np.flatnonzero(column)
            count_number, distinct_counts = pd.factorize(column[rows])
            # One integer stands for the pair (count, span), so that pairs can be factorized.
            move_of_row, moves = pd.factorize(count_number * n_spans + span_of_row[rows])
            count_of_move, base_of_move = np.divmod(moves, n_spans)
            bases.append(base_of_move)
            orders.append(np.full(len(moves), order))
            added.append(distinct_counts[count_of_move])
            span_of_row[rows] = n_spans + move_of_row
            n_spans += len(moves)
        spans = cls._after_empty(*map(np.concatenate, (bases, orders, added)))
        return spans, span_of_row.astype(np.int32)

    @classmethod
    def _after_empty(cls, base: np.ndarray, order: np.ndarray, count: np.ndarray) -> "Spans":
        base, order = (np.append(0, column).astype(np.int32) for column in (base, order))
        return cls(base, order, np.append(0.0, count))


def chains_of_runs(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For `Spans.of_runs`: each chain's last order, its number of spans, and each run's chain."""
    orders, chain_of_run = np.unique(high, return_inverse=True)
    lengths = np.zeros(len(orders), np.int64)
    np.maximum.at(lengths, chain_of_run, high - low + 1)
    return orders, lengths, chain_of_run
