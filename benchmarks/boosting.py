"""The other tool that a user would pick instead: boosted trees on the last symbols."""

from typing import Any

import lightgbm
import numpy as np

from data_sets import DataSet

SETTINGS = {
    "objective": "multiclass",
    "learning_rate": 0.08,
    "lambda_l2": 5,
    "max_delta_step": 2,
    "min_data_per_group": 10,
    "cat_smooth": 5,
    "num_threads": 1,
    "verbose": -1,
}
LEAVES = (4, 31)
MOST_ROUNDS, PATIENCE = 1000, 15
# With more cases that would take hours, so it gets fewer and longer steps, and the larger trees.
MANY_CASES, HASTE = 200_000, 3


def boosted_trees(data: DataSet, columns: np.ndarray | None = None) -> np.ndarray:
    """Each test symbol's log loss. The last fifth of the training cases picks the trees' size.

    `columns` holds more features, for the training cases and then the test cases.
    """
    symbols, n_train = data.symbols, data.n_cases
    features = np.column_stack([data.lagged(lag) for lag in range(1, data.order + 1)])
    features = features if columns is None else np.column_stack([features, columns])

    haste = HASTE if n_train > MANY_CASES else 1

    def cases(start: int, end: int) -> lightgbm.Dataset:
        lags = list(range(data.order))
        return lightgbm.Dataset(features[start:end], symbols[start:end], categorical_feature=lags)

    def tune(n_leaves: int) -> tuple[float, int, dict[str, Any]]:
        settings = SETTINGS | {"num_class": data.n_symbols, "num_leaves": n_leaves}
        settings["learning_rate"] *= haste
        n_fitted, stop = n_train - n_train // 5, lightgbm.early_stopping(PATIENCE, verbose=False)
        held_out = [cases(n_fitted, n_train)]
        trial = lightgbm.train(
            settings, cases(0, n_fitted), MOST_ROUNDS // haste, held_out, callbacks=[stop]
        )
        return trial.best_score["valid_0"]["multi_logloss"], trial.best_iteration, settings

    _, n_rounds, settings = min(
        map(tune, LEAVES if haste == 1 else LEAVES[-1:]), key=lambda tried: tried[0]
    )
    model = lightgbm.train(settings, cases(0, n_train), n_rounds)
    return data.losses(model.predict(features[n_train:]))
