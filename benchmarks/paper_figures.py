"""The figures of paper.py, each with a table of its numbers."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyblsm import ContextClassifier

from paper_runs import FAMILIES, THIN, Results

COLOURS = {"cauchy": "#D55E00", "gaussian": "#0072B2"}
STYLES = {"compressed": {"ls": "-", "marker": "o"}, "uncompressed": {"ls": "--", "marker": "x"}}
VARIANTS = [(family, kind) for family in FAMILIES for kind in STYLES]
SCALES_SHOWN = (10, 12, 15, 17, 20)
MAX_LAG = 20  # in kept draws
TITLES = {"HMM": "Reconstructed HMM", "text": "Text"}


class Exhibit(NamedTuple):
    figure: Figure
    header: list[str]
    rows: list[list[Any]]


def new_figure(title: str, rows: int, columns: int, height: float) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(10, height), layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplots(rows, columns)


def name(family: str, kind: str) -> str:
    return f"{family.title()}, {kind}"


def draw_variants(ax: Axes, results: Results, measure: str, label: str) -> dict[str, list[float]]:
    columns = {}
    for family, kind in VARIANTS:
        values = columns[f"{label}: {name(family, kind)}"] = results.by_order(measure, family, kind)
        style = {"color": COLOURS[family], "ms": 4, **STYLES[kind]}
        ax.plot(results.orders, values, label=name(family, kind), **style)
    ax.set(xlabel="Order", ylabel=label, xticks=[1, 5, 10, 15, 20])
    return columns


def by_order(figure: Figure, results: Results, columns: dict[str, Any]) -> Exhibit:
    rows = [list(row) for row in zip(results.orders, *columns.values(), strict=True)]
    return Exhibit(figure, ["Order", *columns], rows)


def compression(results: Results) -> Exhibit:
    title = f"{TITLES[results.data]}: costs"
    figure, ((count, share), (training, prediction)) = new_figure(title, 2, 2, 7)
    groups, patterns = (results.by_order("parameters", "cauchy", kind) for kind in STYLES)
    columns = {"Groups": groups, "Patterns": patterns, "Ratio": np.divide(groups, patterns)}
    for label, style in zip(("Groups", "Patterns"), STYLES.values(), strict=True):
        count.plot(results.orders, columns[label], "k", ms=4, label=label, **style)
    share.plot(results.orders, columns["Ratio"], "ko-", ms=4)
    count.set(xlabel="Order", ylabel="Parameters per class", xticks=[1, 5, 10, 15, 20])
    share.set(xlabel="Order", ylabel="Groups / patterns", xticks=[1, 5, 10, 15, 20], ylim=(0, 1.05))
    columns |= draw_variants(training, results, "training", "Training, CPU s")
    columns |= draw_variants(prediction, results, "prediction", "Prediction, CPU s")
    count.legend()
    training.legend()
    return by_order(figure, results, columns)


def autocorrelation(draws: np.ndarray) -> np.ndarray:
    centred = draws - draws.mean()
    return np.correlate(centred, centred, "full")[len(draws) - 1 :] / (centred @ centred)


def autocorrelations(results: Results) -> Exhibit:
    title = f"{TITLES[results.data]}: autocorrelation of the scales at order 20"
    figure, axes = new_figure(title, 2, len(SCALES_SHOWN), 5)
    rows = []
    for family, kind in VARIANTS:
        scales, means = np.array(results.at(20, family, kind)["scales"]), []
        for ax, order in zip(axes[FAMILIES.index(family)], SCALES_SHOWN, strict=True):
            values = autocorrelation(scales[:, order])[: MAX_LAG + 1]
            style = {
                "color": COLOURS[family],
                "ls": STYLES[kind]["ls"],
                "label": name(family, kind),
            }
            ax.plot(THIN * np.arange(len(values)), values, **style)
            ax.set(
                title=f"$\\sigma_{{{order}}}$",
                xlabel="Lag, in iterations",
                ylabel="Autocorrelation",
            )
            means.append(values[1:].mean())
        rows.append([name(family, kind), *means, np.mean(means)])
    lowest = min(line.get_ydata().min() for ax in axes.flat for line in ax.lines)
    for ax in axes.flat:
        ax.set_ylim(min(lowest, 0) - 0.05, 1.05)
        ax.label_outer()
    figure.legend(
        handles=[*axes[0, 0].lines, *axes[1, 0].lines], loc="outside lower center", ncols=4
    )
    header = [f"Mean over lags {THIN} to {THIN * MAX_LAG}", *(f"σ{o}" for o in SCALES_SHOWN), "All"]
    return Exhibit(figure, header, rows)


def predictions(results: Results) -> Exhibit:
    figure, axes = new_figure(f"{TITLES[results.data]}: predictions of the test cases", 1, 2, 4.3)
    columns = {}
    for ax, measure in zip(axes, ("error_rate", "log_loss"), strict=True):
        label = measure.replace("_", " ").capitalize()
        columns |= draw_variants(ax, results, measure, label)
        defaults = columns[f"{label}: defaults"] = results.by_order(measure, "gaussian", "defaults")
        ax.plot(results.orders, defaults, "ks:", ms=4, label="pyblsm's defaults")
    figure.legend(handles=axes[0].lines, loc="outside lower center", ncols=3)
    return by_order(figure, results, {k: [f"{x:.4f}" for x in v] for k, v in columns.items()})


def group_medians(model: ContextClassifier) -> np.ndarray:
    return np.median(model.group_draws(), axis=(0, 1))


def medians(cauchy: ContextClassifier, gaussian: ContextClassifier) -> Exhibit:
    figure, axes = new_figure("Text, order 10: the median of each group's value by class", 1, 2, 5)
    x, y = group_medians(gaussian), group_medians(cauchy)
    for ax in axes:
        ax.axline((0, 0), slope=1, color="0.6", lw=1)
        ax.scatter(x, y, 10, "k", alpha=0.5, linewidths=0)
        ax.set(xlabel="Gaussian prior", ylabel="Cauchy prior")
    axes[1].set(xlim=(-2, 2), ylim=(-2, 2), title="Close-up")
    groups = cauchy.groups()
    largest = zip(*np.unravel_index(np.argsort(-np.abs(y), axis=None)[:10], y.shape), strict=True)
    rows = [
        ["".join(groups.pattern[g]), groups.n_cases[g], cauchy.classes_[k], y[g, k], x[g, k]]
        for g, k in largest
    ]
    return Exhibit(figure, ["Pattern", "Cases", "Next", "Cauchy median", "Gaussian median"], rows)


def traces(cauchy: ContextClassifier, gaussian: ContextClassifier) -> Exhibit:
    figure, axes = new_figure("Text, order 10: the coefficient for a vowel next", 3, 2, 6.5)
    models, vowel = (cauchy, gaussian), cauchy.classes_.tolist().index("V")
    traced = {p: [model.coefficient(p)[0, :, vowel] for model in models] for p in ("CC", "_CC")}
    # The whole group's value, as in the scatter: one pattern's share of it may be near 0.
    labels = cauchy.groups().pattern.map("".join)
    others = np.where(labels.isin(list(traced)), -np.inf, group_medians(cauchy)[:, vowel])
    largest = int(others.argmax())
    label = labels[largest] or "anything"
    traced[f"{label} (group)"] = [model.group_draws([largest])[0, :, 0, vowel] for model in models]
    rows = []
    for row, (after, by_family) in zip(axes, traced.items(), strict=True):
        rows.append([after])
        for ax, family, draws in zip(row, FAMILIES, by_family, strict=True):
            ax.plot(draws, color=COLOURS[family], lw=0.6)
            ax.set(title=f"After {after}, {family.title()}", ylabel="Coefficient")
            rows[-1].append(np.median(draws))
    for ax in axes[-1]:
        ax.set_xlabel("Iteration after warm-up")
    return Exhibit(figure, ["After", "Cauchy median", "Gaussian median"], rows)
