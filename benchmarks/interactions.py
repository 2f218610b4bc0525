"""What do interactions among unordered features cost, and how well do they predict?"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV, StratifiedKFold, cross_val_predict
from threadpoolctl import threadpool_limits

from pyblsm import InteractionClassifier

from common import cpu_seconds, data_file, lowest_ess, print_table, run_parts

FAMILIES = ("gaussian", "cauchy")
ONE_CORE = {"chains": 1, "n_jobs": 1, "random_state": 0}


def planted(n_cases: int, n_columns: int, n_values: int) -> tuple[pd.DataFrame, np.ndarray]:
    """The logit is 2 where a + b + c is a multiple of `n_values`, and else -2.

    No one or two of the columns say anything about the response.
    """
    rng = np.random.default_rng(0)
    names = [chr(ord("a") + column) for column in range(n_columns)]
    X = pd.DataFrame(rng.integers(n_values, size=(n_cases, n_columns)), columns=names)
    return X, rng.random(n_cases) < expit(np.where((X.a + X.b + X.c) % n_values == 0, 2, -2))


def growth() -> None:
    def measure(X: pd.DataFrame, y: np.ndarray, order: int) -> list[Any]:
        model = InteractionClassifier(order, warmup=20, draws=10, **ONE_CORE)
        training = cpu_seconds(model.fit, X, y)
        prediction = cpu_seconds(model.predict_proba, 1 - X[:100])
        return [order, model.n_groups_, model.n_patterns_, 1000 * training / 30, 1000 * prediction]

    for n_cases, n_columns, n_values, highest in [(200, 12, 2, 12), (1000, 20, 3, 3)]:
        X, y = planted(n_cases, n_columns, n_values)
        print_table(
            f"{n_cases:,} cases of {n_columns} features with {n_values} values",
            ["Order", "Groups", "Patterns", "ms an iteration", "ms to predict 100 from 10 draws"],
            (measure(X, y, order) for order in range(1, highest + 1)),
        )


def speed() -> None:
    def measure(shape: tuple[int, int, int], order: int, family: str) -> list[Any]:
        speeds = []
        for sampler, draws in [("hybrid", 1000), ("slice", 700)]:
            model = InteractionClassifier(order, prior=family, sampler=sampler, **ONE_CORE)
            seconds = cpu_seconds(model.set_params(warmup=200, draws=draws).fit, *planted(*shape))
            speeds.append(lowest_ess(model.scales_, model.log_likelihood_) / seconds)
        return [" × ".join(map(str, shape)), order, family, *speeds, speeds[0] / speeds[1]]

    problems = [((200, 12, 2), 3), ((1000, 20, 3), 2)]
    print_table(
        "Effective draws a CPU second, warm-up included",
        ["Cases × features × values", "Order", "Family", "Hybrid", "Slice", "Ratio"],
        (measure(*problem, family) for problem in problems for family in FAMILIES),
    )


def compare(name: str, X: pd.DataFrame, y: Any) -> Iterator[list[Any]]:
    def loss(model: Any, features: pd.DataFrame) -> float:
        folds = StratifiedKFold(5, shuffle=True, random_state=0)
        return log_loss(y, cross_val_predict(model, features, y, cv=folds, method="predict_proba"))

    def tuned(model: Any, **grid: list[Any]) -> float:
        search = GridSearchCV(model, grid, scoring="neg_log_loss", cv=3)
        with threadpool_limits(1):  # faster on data this small
            return loss(search, pd.get_dummies(X.astype(str), drop_first=True))

    rivals = [
        tuned(LogisticRegression(max_iter=1000), C=list(np.logspace(-3, 2, 11))),
        tuned(
            HistGradientBoostingClassifier(random_state=0),
            max_depth=[1, 3, 6],
            learning_rate=[0.03, 0.1, 0.3],
            max_iter=[30, 100],
        ),
    ]
    for family in FAMILIES:
        model = InteractionClassifier(
            3, prior=family, chains=2, warmup=100, draws=200, random_state=0
        )
        ours = loss(model, X)
        top = model.fit(X, y).top_patterns(1).label[0]
        losses = [f"{value:.4f}" for value in (ours, *rivals)]
        yield [name, family, *losses, f"{ours / min(rivals) - 1:+.1%}", top]


def accuracy() -> None:
    def rows() -> Iterator[list[Any]]:
        yield from compare("planted", *planted(1000, 10, 2))
        if path := data_file("raw/mvad.csv"):
            table = pd.read_csv(path)
            yield from compare(
                "mvad", table.loc[:, "male":"livboth"], table["Jun.99"].to_numpy(str)
            )

    print_table(
        "Five-fold cross-validated log loss, at order 3",
        ["Data", "Family", "pyblsm", "Logistic regression", "Boosting", "Gap", "Top pattern"],
        rows(),
    )


if __name__ == "__main__":
    run_parts(__doc__, growth, speed, accuracy)
