"""What does compression save? Groups, patterns and times for orders 1 to 20, on one core."""

import argparse
from typing import Any

from pyblsm import ContextClassifier

from common import Cases, cpu_seconds, paper_problems, print_table

ITERATIONS = 50


def measure(cases: Cases, order: int, **settings: Any) -> list[Any]:
    models = [
        ContextClassifier(
            order, compress=compress, chains=1, warmup=0, draws=ITERATIONS, **settings
        )
        for compress in (True, False)
    ]
    training = [1000 * cpu_seconds(model.fit, cases.X, cases.y) / ITERATIONS for model in models]
    prediction = [1000 * cpu_seconds(model.predict_proba, cases.X_test) for model in models]
    counts = [models[0].n_groups_, models[0].n_patterns_]
    return [order, *counts, *training, training[1] / training[0], *prediction]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--prior", choices=["gaussian", "cauchy"], default="cauchy")
    parser.add_argument("--sampler", default="slice")
    settings = vars(parser.parse_args()) | {"n_jobs": 1, "random_state": 0}
    header = ["Order", "Groups", "Patterns", "ms an iteration", "uncompressed", "ratio"]
    header += [f"ms to predict from {ITERATIONS} draws", "uncompressed"]
    for name, cases in paper_problems().items():
        print_table(name, header, (measure(cases, order, **settings) for order in range(1, 21)))


if __name__ == "__main__":
    main()
