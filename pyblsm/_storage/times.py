"""The training data's times, and its unfinished waits, in a saved model."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._data.corpus import Corpus, Unfinished
from .._data.covariates import Covariate
from .._data.passage import Timing
from .._data.symbols import FIRST_CODE
from .._support.limits import MAX_WEIGHT
from .._support.parameters import check_choice
from .arrays import Reader, Writer
from .training import read_values, write_values

_LONGEST = 1e130


def write_times(corpus: Corpus, writer: Writer) -> dict[str, Any] | None:
    if (timing := corpus.timing) is None:
        return None
    saved = timing._asdict() | {"waits": writer.array(np.nan_to_num(timing.waits))}
    saved["clocks"] = None if timing.clocks is None else writer.array(timing.clocks)
    if (unfinished := corpus.unfinished) is None:
        return saved
    arrays = {name: a for name, a in unfinished._asdict().items() if isinstance(a, np.ndarray)}
    own: dict[str, Any] = {name: writer.array(array) for name, array in arrays.items()}
    own["values"] = [write_values(each, writer) for each in unfinished.values]
    return saved | {"unfinished": own}


def read_times(corpus: Corpus, saved: dict[str, Any] | None, reader: Reader) -> Corpus:
    """The reverse of `write_times`, which trusts nothing that it reads."""
    if saved is None:
        return corpus
    check_choice("the kind of the times", saved["kind"], "numbers", "durations", "dates")
    waits = reader.array(saved["waits"], float, corpus.codes.shape, 0, _LONGEST).copy()
    waits[(np.cumsum(corpus.lengths) - corpus.lengths)[corpus.lengths > 0]] = np.nan
    if (clocks := saved["clocks"]) is not None:
        clocks = reader.array(clocks, float, waits.shape, 0, 7 * 86400)
    timing, own = (
        Timing(saved["kind"], waits, clocks, float(saved["rounding"])),
        saved.get("unfinished"),
    )
    return replace(corpus, timing=timing, unfinished=own and _read_unfinished(corpus, own, reader))


def _read_unfinished(corpus: Corpus, saved: dict[str, Any], reader: Reader) -> Unfinished:
    sequences = reader.array(saved["sequences"], np.int64, (None,), 0, len(corpus.lengths) - 1)
    if (np.diff(sequences) <= 0).any() or not corpus.lengths[sequences].all():
        raise ValueError("the running sequences are out of order, or empty")
    shape, weights = sequences.shape, None
    if corpus.weights is not None:
        weights = reader.array(saved["weights"], float, shape, 5e-324, MAX_WEIGHT)
    parts: list[tuple[Covariate, Any]] = list(zip(corpus.covariates, saved["values"], strict=True))
    return Unfinished(
        sequences,
        reader.array(saved["silences"], float, shape, 0, _LONGEST),
        weights,
        [read_values(part, each.levels, len(sequences), reader) for each, part in parts],
        reader.array(saved["codes"], np.int32, shape, FIRST_CODE, len(corpus.classes) + 1),
        reader.array(saved["waits"], float, shape, 0, _LONGEST),
    )
