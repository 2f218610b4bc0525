"""Several chains in step, and the draws that they have made."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pyblsm._support.limits import STORED_BYTES
from pyblsm._support.messages import Name, refusal
from pyblsm._support.progress import Report

from ..posterior import stride_within
from .chain import ChainState, Plan, Target
from .workers import Workers, is_remote, workers_for

SEGMENT_SECONDS = 0.5
# Setting a segment up takes time in proportion to the model, so large ones run for longer.
SEGMENT_SECONDS_PER_VALUE = 2e-6
REMOTE_STRETCH = 20  # how much longer a segment is when its state must travel
SEGMENT_BYTES = 2**26  # of output, unless one draw is larger


@dataclass(frozen=True)
class Run:
    """A snapshot. Advancing makes a new one, so an interrupt never leaves one half changed."""

    target: Target
    plan: Plan
    states: tuple[ChainState, ...]
    scales: np.ndarray  # chains x draws x orders
    log_likelihood: np.ndarray  # chains x draws
    # An array of chains x groups x free classes for each stored draw, so that dropping some
    # or adding more copies none.
    values: tuple[np.ndarray, ...] = ()

    @classmethod
    def start(cls, target: Target, plan: Plan, seeds: list[np.random.SeedSequence]) -> "Run":
        states = tuple(ChainState.start(target, plan, seed) for seed in seeds)
        scales = np.empty((len(seeds), 0, len(target.hyperprior.location)))
        return cls(target, plan, states, scales, np.empty((len(seeds), 0)))

    @property
    def iteration(self) -> int:
        return self.states[0].iteration

    @property
    def stage(self) -> str:
        return "warm-up" if self.iteration < self.plan.warmup else "sampling"

    @property
    def n_draws(self) -> int:
        return self.scales.shape[1]

    @property
    def draw_bytes(self) -> int:
        return len(self.states) * math.prod(self.target.shape) * STORED_BYTES

    @property
    def draw_indices(self) -> np.ndarray:
        return np.arange(0, self.n_draws, self.stride(self.n_draws))

    def stride(self, n_draws: int) -> int:
        """The smallest power of two at which `n_draws` draws fit in memory."""
        return stride_within(n_draws, self.plan.max_memory // self.draw_bytes)

    def thinned(self, max_memory: int) -> "Run":
        if max_memory < self.draw_bytes:
            raise refusal(
                "{} is {}, but one draw of each chain takes {} bytes. Raise it that far.",
                Name("max_memory"),
                max_memory,
                self.draw_bytes,
            )
        plan = replace(self.plan, max_memory=min(max_memory, self.plan.max_memory))
        step = replace(self, plan=plan).stride(self.n_draws) // self.stride(self.n_draws)
        return replace(self, plan=plan, values=self.values[::step])

    def advanced(self, n_iterations: int, workers: Workers) -> "Run":
        """This run, with one more segment of every chain."""
        sampled = self.iteration + np.arange(1, n_iterations + 1) - self.plan.warmup
        kept = (sampled > 0) & (sampled % self.plan.thin == 0)
        stride = self.stride(self.n_draws + int(kept.sum()))
        store = kept & ((sampled // self.plan.thin - 1) % stride == 0)
        segments = workers(self.states, store)
        scales = np.stack([segment.scales[kept] for segment in segments])
        log_likelihood = np.stack([segment.log_likelihood[kept] for segment in segments])
        values = map(np.stack, zip(*(segment.values for segment in segments), strict=True))
        return replace(
            self,
            states=tuple(segment.state for segment in segments),
            scales=np.concatenate([self.scales, scales], axis=1),
            log_likelihood=np.concatenate([self.log_likelihood, log_likelihood], axis=1),
            values=(*self.values[:: stride // self.stride(self.n_draws)], *values),
        )


class SegmentSizer:
    """Sizes segments to take about the same time each."""

    def __init__(self, run: Run) -> None:
        n_values = math.prod(run.target.shape)
        self.seconds = max(SEGMENT_SECONDS, SEGMENT_SECONDS_PER_VALUE * n_values)
        if is_remote():
            self.seconds *= REMOTE_STRETCH
        an_iteration = 2e-6 * (run.target.design.cost + 10 * run.scales.shape[2])  # seconds
        self.iterations = int(self.seconds / an_iteration)

    def next(self, run: Run) -> int:
        room = min(SEGMENT_BYTES, run.plan.max_memory // 2) // run.draw_bytes
        storing = max(room, 1) * run.plan.thin * run.stride(run.n_draws)
        by_values = max(run.plan.warmup - run.iteration, 0) + storing
        by_scales = SEGMENT_BYTES // (8 * len(run.states) * run.scales.shape[2])
        return max(1, min(self.iterations, by_values, by_scales))

    def note(self, n_iterations: int, seconds: float) -> None:
        self.iterations = int(n_iterations * min(self.seconds / max(seconds, 1e-6), 10))


def sample(
    run: Run, n_draws: int, n_jobs: int | None, report: Report, keep: Callable[[Run], None]
) -> None:
    """Advance `run` until it has `n_draws` draws, handing `keep` the run after each segment."""
    total = run.plan.warmup + n_draws * run.plan.thin
    sizer = SegmentSizer(run)
    with workers_for(run.target, run.plan, n_jobs) as workers:
        report(run.stage, run.iteration, total)
        while run.iteration < total:
            n_iterations = min(sizer.next(run), total - run.iteration)
            started = time.perf_counter()
            run = run.advanced(n_iterations, workers)
            sizer.note(n_iterations, time.perf_counter() - started)
            keep(run)
            report(run.stage, run.iteration, total)


def run_length(sampler: str, cost: int) -> tuple[int, int]:
    """Warm-up iterations and draws a chain, given `Design.cost`."""
    if sampler == "slice":
        return (500, 1000) if cost <= 20_000 else (250, 250)
    # An iteration's cost grows with the model, so larger ones get fewer.
    iterations = 120_000_000 // cost
    warmup = min(max(iterations // 5, 80), 300)
    return warmup, min(max(iterations - warmup, 144), 1500)
