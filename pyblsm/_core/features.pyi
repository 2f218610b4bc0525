from collections.abc import Callable
from typing import Any

import numpy as np

CLASSES_AT_ONCE: int

def add_precision(
    features: Any,
    tree: Any,
    variances: np.ndarray,
    first_site: np.ndarray,
    rows: np.ndarray,
    h: np.ndarray,
    paired: np.ndarray,
    others: np.ndarray,
    poll: Callable[[], None] | None = None,
) -> None:
    """See blsm_feature_precision in csrc/ep/features.h."""

def variances(
    features: Any, paired: np.ndarray, others: np.ndarray, poll: Callable[[], None] | None = None
) -> np.ndarray:
    """Rows x CLASSES_AT_ONCE."""
