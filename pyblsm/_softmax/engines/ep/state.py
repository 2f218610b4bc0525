"""The messages and beliefs of a layout, and the passes that change them."""

from collections.abc import Callable
from copy import copy
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from pyblsm._core import ep as core
from pyblsm._support.limits import SoftmaxTooLargeError, check_fits_machine
from pyblsm._support.threads import Cancellation, run_tasks

from .layout import Layout
from .tables import tables

PRECISION, SLOPE = range(2)  # the rows of a message
MEAN, DIAGONAL = 0, 2  # and of a belief
OFFSET, OFFSET_VARIANCE, PULL = range(3)  # and of an offset
KNOWN = 1e10  # the precision of the root's parent
TASK_VALUES = 2**17  # less work than this is not worth handing to a thread
TASKS_A_THREAD = 16
SMALLER_TREE = "Use a lower order, fewer symbols (bin any measurements) or less data."


class Totals(NamedTuple):
    """Means over the cases: see csrc/ep/sweep.h."""

    log_z: float
    squared_change: float
    repeated_change: float


class State:
    """See csrc/ep/graph.h. It starts with every message and mean at 0.

    There must also be room for `work_rows` more numbers for each site and class.
    """

    def __init__(self, layout: Layout, work_rows: int = 0) -> None:
        self.layout, n_classes, lanes = layout, layout.n_classes, layout.lanes
        n_slots, n_sites = len(layout.parent), len(layout.weight)
        check_room(layout, work_rows)
        self.messages = np.zeros((layout.n_blocks, n_classes, core.MESSAGE_ROWS, lanes), np.float32)
        self.beliefs = np.zeros((layout.n_inner, n_classes, core.BELIEF_ROWS, lanes), np.float32)
        shape = n_sites // lanes, n_classes, core.OFFSET_ROWS, lanes
        self.offsets = np.zeros(shape, np.float32) if layout.examples else None
        self.beliefs[0, :, DIAGONAL] = KNOWN
        self.variances = np.zeros(layout.n_spans, np.float32)
        self.gradient, self.curvature = np.zeros((2, n_slots), np.float32)
        self.shift, self.log_z, self.change = np.zeros((3, n_sites), np.float32)
        self.totals = np.zeros((len(layout.chunks) - 1, core.N_TOTALS))
        self.absent = np.zeros(n_classes, np.bool_)
        self.messages[0, :, PRECISION] = 1
        self.graph = core.Graph(layout, self, tables())

    def start_sites(self, variances: np.ndarray) -> None:
        """Start at the classes' overall shares, with each site a cautious step to its response."""
        layout = self.layout
        is_used = layout.parent[layout.first_site :] > 0
        weights = layout.weight * is_used
        counts = np.bincount(layout.response, weights, layout.n_classes).astype(float)
        self.absent[:] = absent = counts == 0
        counts += 0.5
        logs, root_variance = np.log(counts), variances[layout.span[layout.slot_of_group[0]]]
        counts[absent], logs[absent] = _absent_class(logs[~absent].mean(), root_variance)
        shares = (counts / counts.sum())[:, None]
        self.beliefs[1:, :, MEAN] = (logs - logs.mean())[:, None]
        self.shift[:] = logs.mean() - np.log(counts.sum())
        sites = self.messages[layout.n_inner :]
        sites[:, :, PRECISION], sites[:, :, SLOPE] = shares, -shares
        block, lane = np.ogrid[: len(sites), : layout.lanes]
        sites[block, layout.response.reshape(len(sites), -1), :, lane] += 1

    def sweep(
        self, variances: np.ndarray, damping: float, n_threads: int, zoom: float = 1
    ) -> Totals:
        """Work out the posterior at these variances of the spans, and refit the sites to it.

        The logits of the last sweep are first multiplied by `zoom`.
        """
        self._up(variances, n_threads, zoom)
        self._down(core.UPDATE, n_threads, damping=damping)
        return Totals(*self.totals.sum(axis=0) / self.layout.n_cases)

    def follow(self, variances: np.ndarray, n_threads: int, zoom: float) -> None:
        """Like `sweep`, but it leaves the sites as they are and works out their pulls."""
        self._up(variances, n_threads, zoom)
        self._down(core.FOLLOW, n_threads)

    def refresh(self, variances: np.ndarray, n_threads: int) -> None:
        """Work out all that answers need, from the sites and the inner groups' means alone."""
        self._up(variances, n_threads)
        self._down(core.REFRESH, n_threads)

    def with_copies_of(self, sizes: np.ndarray) -> "State":
        """The same posterior, in which each site's weight comes in copies of this size."""
        layout, factors = copy(self.layout), np.ones(len(self.layout.weight), np.float32)
        factors[layout.slot_of_site - layout.first_site] = np.maximum(sizes, 1e-6)
        layout.weight = layout.weight / factors
        state = State(layout)
        state.messages[:] = self.messages
        state.beliefs[:] = self.beliefs
        state.absent[:] = self.absent
        state.messages[layout.n_inner :] *= factors.reshape(-1, 1, 1, layout.lanes)
        if state.offsets is not None:
            state.offsets[:] = self.offsets
        state.refresh(self.variances, 1)
        return state

    @cached_property
    def seen(self) -> np.ndarray:
        """Whether each inner slot has a case of each class."""
        return self.graph.seen()

    def scores(self, quantile: float) -> np.ndarray:
        """How clear each group's clearest effect is, by normal intervals. It must be fresh."""
        return self.graph.scores(quantile)[self.layout.slot_of_group]

    def site_precisions(self) -> np.ndarray:
        """The sites' slots x classes: the h of all a site's copies."""
        messages = self.messages[self.layout.n_inner :]
        return _by_slot(messages[:, :, PRECISION]) * self.layout.weight[:, None]

    def pulls(self) -> np.ndarray:
        """The sites' slots x classes, after `follow`."""
        assert self.offsets is not None
        return _by_slot(self.offsets[:, :, PULL])

    def move_offsets(self, means: np.ndarray) -> None:
        """Give the sites' offsets these means. Their Gaussians on the logits stay as they are."""
        assert self.offsets is not None
        self.graph.move_offsets(means)

    def blur_offsets(self, variances: np.ndarray) -> None:
        assert self.offsets is not None
        self.offsets[:, :, OFFSET_VARIANCE] = self._by_block(variances)

    def place_offsets(self, offsets: np.ndarray) -> None:
        """The sites' slots x classes x (mean, variance), which the messages allow for already."""
        assert self.offsets is not None
        self.offsets[:, :, OFFSET] = self._by_block(offsets[..., 0])
        self.blur_offsets(offsets[..., 1])

    def _by_block(self, by_slot: np.ndarray) -> np.ndarray:
        return by_slot.reshape(-1, self.layout.lanes, by_slot.shape[1]).swapaxes(1, 2)

    def _up(self, variances: np.ndarray, n_threads: int, zoom: float = 1) -> None:
        self.variances[:] = variances
        self.graph.clear_top()
        self._under_the_top(partial(self.graph.up, zoom), n_threads)
        self.graph.up(zoom, range(1))

    def _down(self, task: int, n_threads: int, damping: float = 0) -> None:
        down = partial(self.graph.down, task, damping)
        down(range(1))
        self._under_the_top(down, n_threads)

    def _under_the_top(self, work: Callable[[range, Cancellation], None], n_threads: int) -> None:
        chunks = range(1, len(self.totals))
        n_tasks = max(1, min(self.layout.n_values // TASK_VALUES, TASKS_A_THREAD * n_threads))
        size = max(1, -(-len(chunks) // n_tasks))
        run_tasks(work, [chunks[i : i + size] for i in range(0, len(chunks), size)], n_threads)


def check_room(layout: Layout, work_rows: int = 0) -> None:
    n_slots, n_sites = len(layout.parent), len(layout.weight)
    rows = core.MESSAGE_ROWS * n_slots + core.BELIEF_ROWS * layout.first_site
    rows += (work_rows + (core.OFFSET_ROWS if layout.examples else 0)) * n_sites
    check_fits_machine(
        4 * (rows * layout.n_classes + 2 * n_slots + 3 * n_sites),
        f"{len(layout.slot_of_group):,} groups with {layout.n_classes:,} classes",
        SMALLER_TREE,
        SoftmaxTooLargeError,
    )


def _by_slot(by_block: np.ndarray) -> np.ndarray:
    return by_block.swapaxes(1, 2).reshape(-1, by_block.shape[1])


def _absent_class(centre: float, variance: float) -> tuple[float, float]:
    """The expected count of a class with no case, and the mean of its log, given that log's prior.

    The count is both the cases' pull on the log and their precision, and the prior balances it.
    Sweeps would take far longer to find this than the other classes need.
    """
    counts = np.geomspace(1e-3, 0.5, 200)
    means = np.log(counts) - 0.5 * variance / (1 + variance * counts)
    best = np.abs(centre - variance * counts - means).argmin()
    return counts[best], means[best]
