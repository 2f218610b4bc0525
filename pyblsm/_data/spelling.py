"""From symbols and levels as text, in a file or a flag, to a model's own."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import pandas as pd

from .covariates import Covariate
from .symbols import Alphabet


def own_symbols(cells: Iterable[Any], alphabet: Alphabet) -> list[Hashable]:
    """A file holds strings, but a model fitted in Python may have numbers for symbols."""
    by_text = {str(symbol): symbol for symbol in alphabet.ordinary}
    by_text |= {text.removesuffix(".0"): s for text, s in by_text.items() if isinstance(s, float)}
    return [cell if cell in alphabet else by_text.get(cell, cell) for cell in cells]


def own_covariates(frame: pd.DataFrame | None, fitted: Sequence[Covariate]) -> pd.DataFrame | None:
    """With the model's own names and levels. Levels that look like numbers were read as such."""
    by_name = {str(each.name).casefold(): each for each in fitted}
    if frame is None or len(by_name) < len(fitted):
        return frame
    columns = {}
    for name, cells in frame.items():
        covariate = by_name.get(str(name).casefold())
        if covariate and covariate.levels is not None:
            texts = [
                None if pd.isna(c) else c if isinstance(c, str) else f"{c:.15g}" for c in cells
            ]
            cells = pd.Series(own_symbols(texts, covariate.levels), dtype=object)
        columns[covariate.name if covariate else name] = cells
    return pd.DataFrame(columns)
