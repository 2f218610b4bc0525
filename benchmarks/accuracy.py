"""How well do the defaults predict? Every data set, beside the best of the other tools."""

import argparse
import time
from typing import Any

from arviz_stats.base import array_stats

from pyblsm import SequenceModel

from common import (
    data_file,
    in_new_process,
    monitored,
    peak_memory,
    print_table,
    read_split,
    wall_seconds,
)

# The order to use, and the other tool with the lowest test log loss.
DATA_SETS = {
    "pewee": (20, "Sequence Memoizer", 0.4594),
    "alice-vco-1k": (20, "Sequence Memoizer, tuned", 0.7841),
    "alice-vco-20k": (20, "Sequence Memoizer, tuned", 0.7573),
    "sars-cov-2": (10, "Context-tree weighting", 1.3426),
    "sp500": (20, "Sequence Memoizer, tuned", 0.8735),
    "alice-letters-10k": (10, "KenLM", 1.6049),
    "alice-letters-100k": (10, "Sequence Memoizer, tuned", 1.2660),
}


def measure(name: str, prior: str) -> list[Any]:
    order, tool, best = DATA_SETS[name]
    train, test = read_split(name)
    model = SequenceModel(order, prior=prior, random_state=0)
    started = time.process_time()
    seconds = wall_seconds(model.fit, train)
    cpu_seconds = time.process_time() - started
    loss = model.evaluate(test, context=train).log_loss
    r_hat = array_stats.rhat(monitored(model.scales_, model.log_likelihood_)).max()
    scores = [f"{loss:.4f}", f"{best:.4f} ({tool})", f"{loss / best - 1:+.2%}"]
    costs = [f"{model.warmup_} + {model.draws_}", seconds, cpu_seconds, peak_memory() / 2**30]
    return [name, *scores, *costs, f"{r_hat:.3f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(DATA_SETS), default=list(DATA_SETS))
    parser.add_argument("--prior", choices=["gaussian", "cauchy"], default="gaussian")
    arguments = parser.parse_args()
    names = [name for name in arguments.only if data_file(f"splits/{name}.train")]
    print_table(
        "Test log loss in nats a symbol, with the defaults",
        [
            "Data",
            "Log loss",
            "Best other tool",
            "Gap",
            "Iterations",
            "Fit, s",
            "CPU s",
            "Peak GiB",
            "R-hat",
        ],
        (in_new_process(measure, name, arguments.prior) for name in names),
    )


if __name__ == "__main__":
    main()
