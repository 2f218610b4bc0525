"""Fit English text and predict it: `python examples/demo.py [FILE]`."""

import sys
import textwrap
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import pyblsm
from pyblsm import plots

ORDER = 10
MOST_SYMBOLS = 2_000_000
PICTURE = "demo.png"


def read_text() -> tuple[str, str]:
    if len(sys.argv) < 2:
        return "Python's language reference", pyblsm.datasets.python_manual()
    try:
        return sys.argv[1], Path(sys.argv[1]).read_text("utf-8", "replace")
    except OSError as error:
        sys.exit(f"Cannot read {sys.argv[1]}: {error.strerror}.")


def markov_log_loss(train: str, test: str, order: int, n_symbols: int) -> float:
    """A Markov chain that adds one half to every count."""
    grams = Counter(train[i - order : i + 1] for i in range(order, len(train)))
    contexts = Counter(train[i - order : i] for i in range(order, len(train)))
    text = train + test
    probabilities = [
        (grams[text[i - order : i + 1]] + 0.5) / (contexts[text[i - order : i]] + n_symbols / 2)
        for i in range(len(train), len(text))
    ]
    return float(-np.log(probabilities).mean())


def save_overview(model: pyblsm.SequenceModel, train: str) -> None:
    figure = Figure(figsize=(10, 6), layout="constrained")
    left, right = figure.subfigures(1, 2, width_ratios=[6, 5])
    top, bottom = right.subplots(2)
    plots.tree(model, ax=left.subplots()).set_title("What comes next", pad=22)
    plots.scales(model, ax=top).set_title("How far back the memory reaches", pad=22)
    plots.compression(train, 20, ax=bottom).set_title("What grouping saves", pad=22)
    try:
        figure.savefig(PICTURE)
    except OSError as error:
        sys.exit(f"Cannot write {PICTURE}: {error.strerror}.")


def main() -> None:
    name, raw = read_text()
    text = pyblsm.datasets.letters(raw)[:MOST_SYMBOLS]
    alphabet = sorted(set(text))
    if len(text) < 100:
        sys.exit(f"{name} has fewer than 100 letters a-z. Pass a longer text.")
    train, test = text[: len(text) * 4 // 5], text[len(text) * 4 // 5 :]
    print(f"Fitting {len(train):,} letters of {name}, looking {ORDER} back. '_' is a word break.")

    started = time.perf_counter()
    model = pyblsm.SequenceModel(ORDER, alphabet=alphabet, sampler="ep", random_state=0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", pyblsm.ConvergenceWarning)
        model.fit(train)
    print(f"Done in {time.perf_counter() - started:.1f} s.")
    for warning in caught:
        print(f"Warning: {warning.message}")
    if not caught:
        print("The fit passed its convergence check.")
    print(f"\nCompression: {model.n_patterns_:,} patterns share {model.n_groups_:,} parameters.\n")

    print(f"Log loss on the next {len(test):,} letters, in nats (lower is better):")
    print(f"  this model              {model.evaluate(test, context=train).log_loss:.3f}")
    for order in (0, 2, 4):
        loss = markov_log_loss(train, test, order, len(alphabet))
        print(f"  Markov chain, order {order}   {loss:.3f}")

    print("\nRules: how often a letter follows a pattern, and follows the pattern one shorter.")
    for rule in model.rules(10).to_dict("records"):
        print(
            f"  after {rule['label']:>6}, {rule['class']} comes {rule['probability']:4.0%} "
            f"({rule['lower']:.0%} to {rule['upper']:.0%}) of the time, against "
            f"{rule['baseline']:3.0%}; {rule['n_cases']:,} cases"
        )

    print("\nGenerated text:")
    generated = str(model.generate(300, context=train, random_state=0)).replace("_", " ")
    print(textwrap.fill(generated, 80, initial_indent="  ", subsequent_indent="  "))

    save_overview(model, train)
    print(f"\nSaved a picture of the model as {PICTURE}.")


if __name__ == "__main__":
    main()
