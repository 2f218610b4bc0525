"""How well do the defaults predict on small data? benchmarks/scale.py has the large sets."""

import argparse
from typing import Any

from pyblsm import SequenceModel

import data_sets
import peers
from common import print_table, wall_seconds

# The lowest test log loss among other count-based tools, which were run separately.
QUOTED = {
    "pewee": "0.4594, Sequence Memoizer",
    "alice-vco-1k": "0.7841, Sequence Memoizer",
    "alice-vco-20k": "0.7573, Sequence Memoizer",
    "sp500": "0.8735, Sequence Memoizer",
    "sars-cov-2": "1.3426, context-tree weighting",
    "alice-letters-10k": "1.6049, KenLM",
}


def measure(name: str, prior: str) -> list[Any]:
    data = data_sets.load(name)
    model = SequenceModel(**data.settings, prior=prior)
    seconds = wall_seconds(model.fit, data.train)
    ours = model.evaluate(data.test, context=data.context).log_loss
    peer = peers.pitman_yor(data).mean()
    losses = [f"{ours:.4f}", f"{peer:.4f}", f"{ours / peer - 1:+.2%}", QUOTED.get(name, "")]
    return [name, model.sampler_, seconds, *losses]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=data_sets.NAMES, default=data_sets.SMALL)
    parser.add_argument("--prior", choices=["gaussian", "cauchy"], default="gaussian")
    arguments = parser.parse_args()
    print_table(
        "Test log loss in nats a symbol, with the defaults",
        ["Data", "Engine", "Wall s", "Log loss", "Pitman–Yor", "Gap", "Best other, quoted"],
        (measure(name, arguments.prior) for name in data_sets.present(arguments.only)),
    )


if __name__ == "__main__":
    main()
