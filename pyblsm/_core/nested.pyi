from collections.abc import Callable
from typing import Any

import numpy as np

_Poll = Callable[[], None] | None

class Model:
    def __init__(self, tree: Any, design: Any, terms: dict[str, Any]) -> None: ...

class Reader:
    """For one thread, and for cases in one array of codes. See csrc/nested/predict.h."""

    most_supposed: int
    def __init__(self, model: Model, cases: Any, most_supposed: int = 0) -> None: ...
    def scores(
        self,
        cases: Any,
        responses: np.ndarray,
        logs: np.ndarray,
        hits: np.ndarray | None,
        poll: _Poll = None,
    ) -> None: ...
    def top(
        self, cases: Any, classes: np.ndarray, probabilities: np.ndarray, poll: _Poll = None
    ) -> None: ...
    def rows(self, cases: Any, probabilities: np.ndarray, poll: _Poll = None) -> None: ...
    def intervals(
        self, cases: Any, level: float, draws: np.ndarray, bounds: np.ndarray, poll: _Poll = None
    ) -> None: ...
    def generate(self, cases: Any, bit_generator: np.random.BitGenerator) -> None: ...
    def parts(
        self, cases: Any, responses: np.ndarray, squares: np.ndarray, poll: _Poll = None
    ) -> None: ...
