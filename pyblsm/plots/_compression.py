"""How many parameters grouping saves, counted without a fit."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._data.columns import as_table, read_columns
from .._data.sequences import read_sequences
from .._data.symbols import FIRST_CODE, START, Alphabet
from .._softmax.groups.tree import ContextTree, Histories
from .._support.limits import MAX_ORDER
from .._support.parameters import check_choice, check_integer
from . import _canvas


def compression(
    data: Any,
    order: int | None = None,
    *,
    histories: bool = False,
    tokens: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the ``n_patterns_`` and ``n_groups_`` that a fit of each order would have.

    Parameters
    ----------
    data
        Sequences, as ``SequenceModel.fit`` takes them.
    order : int, optional
        The highest order. By default 20, or all the columns if `histories` is True.
    histories : bool, default False
        If True, `data` is the ``X`` of a ``ContextClassifier``: one history a row.
    tokens : {"items", "characters"}, optional
        As in ``SequenceModel``.
    """
    check_choice("histories", histories, True, False)
    check_choice("tokens", tokens, "items", "characters", None)
    if order is not None:
        order = check_integer("order", order, 1, MAX_ORDER)
    cases = _of_rows(data, order) if histories else _of_sequences(data, order or 20, tokens)
    if not len(cases.end):
        raise ValueError("the data is empty, or all missing. Pass at least one case.")
    tree, n_orders = ContextTree(cases, compress=True), cases.order + 1
    # Cutting the tree at a lower order leaves that order's tree.
    n_groups = np.bincount(tree.min_order, minlength=n_orders).cumsum()
    n_ended = np.bincount(tree.max_order + 1, minlength=n_orders).cumsum()[:n_orders]
    n_patterns = (n_groups - n_ended).cumsum()

    ax = _canvas.axes(ax)
    lines = ax.plot(np.arange(n_orders), n_patterns, "--", color=_canvas.ORANGE)
    lines += ax.plot(np.arange(n_orders), n_groups, color=_canvas.BLUE)
    ax.set(xlabel="Order", ylabel="Parameters for each class", ylim=(0, None))
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.yaxis.set_major_formatter("{x:,.0f}")
    _canvas.whole_x_ticks(ax)
    _canvas.legend(ax, lines, ["Patterns", "Groups"])
    return ax


def _of_sequences(sequences: Any, order: int, tokens: str | None) -> Histories:
    data = read_sequences(sequences, tokens, None)
    codes = Alphabet.of(data.indexed).encode(data.indexed)
    return Histories.of_sequences(codes, data.lengths, START.value, order)[codes >= FIRST_CODE]


def _of_rows(X: Any, order: int | None) -> Histories:
    table = as_table(X, min_columns=1)
    n_columns = table.shape[1]
    order = check_integer("order", order or n_columns, 1, MAX_ORDER)
    if order > n_columns:
        raise ValueError(f"order is {order}, but X has {n_columns} column(s). Lower order.")
    columns = read_columns(table, n_columns - order)
    return Histories.of_rows(np.column_stack([Alphabet.of(c).encode(c) for c in columns]))
