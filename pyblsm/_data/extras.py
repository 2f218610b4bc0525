"""What comes with the training data: its weights and its covariates."""

from typing import Any, NamedTuple

from .weights import read_training_weights, warn_unless_counts


class Extras(NamedTuple):
    """The arguments of `fit` of the same names."""

    sample_weight: Any = None
    covariates: Any = None
    survey_weight: Any = None

    def weights(self, data: Any, n: int, unit: str) -> tuple[Any, Any]:
        found = read_training_weights(self.sample_weight, self.survey_weight, data, n, unit)
        if found[0] is not None and found[1] is None:
            warn_unless_counts(found[0])
        return found
