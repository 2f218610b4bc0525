"""How high a model ranks what happened, and which events surprised it."""

from typing import Any

import numpy as np
import pandas as pd

from .._data.log import Log
from .._data.passage import Passage
from .._data.sequences import positions_in
from .._data.symbols import FIRST_CODE, UNSEEN_CODE
from .._data.weights import count_cases
from .._support.limits import check_fits_machine
from .offers import Offer
from .predictor import Predictor


def rank_scores(
    predictor: Predictor, log: Log, cases: Passage, n: Any, offer: Offer, last: bool
) -> tuple[float, float, float, int | float]:
    """The hit rate, the mean reciprocal rank and NDCG at `n`, and the cases that they are of."""
    responses = cases.codes[cases.n_context :] - FIRST_CODE
    sequence = np.arange(len(log)).repeat(log.lengths)
    is_scored = ~log.data.indexed.missing() & (
        True if log.weights is None else log.weights[sequence] > 0
    )
    if last and predictor.classes.has_end:
        is_scored &= responses != predictor.classes.end
    (scored,) = np.nonzero(is_scored)
    scored = scored[np.diff(sequence[scored], append=-1) != 0] if last else scored
    if not len(scored):
        raise ValueError("there is nothing to score: pass at least one case that is not missing.")
    n = offer.at_most(n, len(predictor.classes))
    check_fits_machine(24 * n * len(scored), "the rankings", "Pass fewer cases, or a smaller n.")
    numbers = predictor.top(cases, n, offer, scored if last else None)[0]
    is_there = (numbers if last else numbers[scored]) == responses[scored, None]
    is_there &= responses[scored, None] >= 0
    weights, ranks = (
        None if log.weights is None else log.weights[sequence[scored]],
        np.arange(n) + 1,
    )
    shares = np.average(is_there, 0, weights) if n else np.zeros(0)
    hit_rate, mrr, ndcg = (
        float(shares @ gain) for gain in (ranks > 0, 1 / ranks, 1 / np.log2(ranks + 1))
    )
    return hit_rate, mrr, ndcg, count_cases(len(scored), weights)


def surprises(
    predictor: Predictor, log: Log, cases: Passage, lines: np.ndarray | None
) -> pd.DataFrame:
    """`log` has a symbol for each case, and `lines` is by case."""
    codes = cases.codes[cases.n_context :]
    logs, p_values, likeliest = predictor.standings(cases, codes - FIRST_CODE)
    is_known, is_new = codes >= FIRST_CODE, codes == UNSEEN_CODE
    steps = cases.n_context + positions_in(np.ones_like(log.lengths), log.lengths + 1)
    columns = {
        "id": log.index().repeat(log.lengths),
        "step": steps,
        "state": pd.Series(log.data.cells(), dtype=object),
        "surprise": np.select([is_known, is_new], [0 - logs, np.inf], np.nan),
        "p_value": np.select([is_known, is_new], [p_values.clip(max=1), 0], np.nan),
        "expected": pd.Series(predictor.classes.to_array()[likeliest], dtype=object),
    }
    if lines is not None:
        columns["line"] = pd.Series(lines, dtype="Int64").mask(lines == 0)
    if waits := predictor.waits(cases):
        columns |= {"wait": waits.waits, "wait_p_value": waits.scores()[1]}
    return pd.DataFrame(columns)
