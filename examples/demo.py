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

LONG = 4  # letters, in the shortest pattern that is shown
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


def save_overview(model: pyblsm.NestedSequenceModel) -> None:
    figure = Figure(figsize=(11, 5.5), layout="constrained")
    left, right = (part.subplots() for part in figure.subfigures(1, 2, width_ratios=[3, 2]))
    plots.rules(model, 16, min_order=LONG, ax=left).set_title("Long patterns that matter", pad=26)
    plots.symbol_tree(model, 3, ax=right).set_title("Letters that are used alike", pad=26)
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
    print(f"Fitting {len(train):,} letters of {name}. '_' is a word break.")

    started = time.perf_counter()
    model = pyblsm.NestedSequenceModel(alphabet=alphabet, random_state=0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", pyblsm.ConvergenceWarning)
        model.fit(train)
    print(f"Done in {time.perf_counter() - started:.1f} s.")
    for warning in caught:
        print(f"Warning: {warning.message}")
    if not caught:
        print("The fit passed its convergence check.")

    prompt = train[-24:]
    likeliest = model.suggest(train, 3).items()
    print(f"\nAfter {prompt!r} it expects:", ", ".join(f"{s} {p:.0%}" for s, p in likeliest), "\n")

    print(f"Log loss on the next {len(test):,} letters, in nats (lower is better):")
    print(f"  this model              {model.evaluate(test, context=train).log_loss:.3f}")
    for order in (0, 2, 4):
        loss = markov_log_loss(train, test, order, len(alphabet))
        print(f"  Markov chain, order {order}   {loss:.3f}")

    print("\nRules: how often a letter follows a long pattern, and the pattern one shorter.")
    for rule in model.rules(8, min_order=LONG).query("clear").to_dict("records"):
        print(
            f"  after {rule['label']:>6}, {rule['class']} comes {rule['probability']:4.0%} "
            f"({rule['lower']:.0%} to {rule['upper']:.0%}) of the time, against "
            f"{rule['baseline']:3.0%}; {rule['n_cases']:,} cases"
        )

    print("\nGenerated text:")
    generated = str(model.generate(300, context=train, random_state=0)).replace("_", " ")
    print(textwrap.fill(generated, 80, initial_indent="  ", subsequent_indent="  "))

    save_overview(model)
    print(f"\nSaved a picture of the model as {PICTURE}.")


if __name__ == "__main__":
    main()
