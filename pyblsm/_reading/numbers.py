"""Cells as numbers, with a decimal point or a decimal comma."""

import re

import numpy as np
import pandas as pd


def read_numbers(cells: np.ndarray, cure: str) -> np.ndarray:
    try:
        numbers = pd.to_numeric(cells)
    except (ValueError, TypeError):
        texts = list(map(str, cells))
        if any("," in text for text in texts) and (
            any("." in text for text in texts)
            or all(re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})*|0", text) for text in texts)
        ):
            shown = next(text for text in texts if "," in text)
            raise ValueError(
                f"the comma in {shown!r} may or may not mark thousands. Remove such marks."
            ) from None
        numbers = pd.to_numeric(
            np.array([t.replace(",", ".") for t in texts], object), errors="coerce"
        )
    if numbers.dtype.kind not in "iuf" or not np.isfinite(numbers).all():
        shown = cells[np.argmin(np.isfinite(pd.to_numeric(numbers, errors="coerce").astype(float)))]
        raise ValueError(f"{shown!r} is not a number, as others are. {cure}")
    return numbers
