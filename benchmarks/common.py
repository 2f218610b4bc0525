"""What the benchmarks share: the data sets, timers and tables."""

import argparse
import multiprocessing
import os
import resource
import time
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from arviz_stats.base import array_stats

from pyblsm import ConvergenceWarning, datasets
from pyblsm._support.memory import give_back

# The benchmarks report convergence themselves, or time short runs.
warnings.simplefilter("ignore", ConvergenceWarning)

SHARED = Path(os.environ.get("PYBLSM_DATA", Path(__file__).resolve().parents[2] / "shared"))


class Cases(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    X_test: np.ndarray
    y_test: np.ndarray


def data_file(name: str) -> Path | None:
    path = SHARED / "data" / name
    if path.exists():
        return path
    print(f"Skipping {name}: it is not there. Set PYBLSM_DATA to the data folder.\n")
    return None


def read_split(name: str) -> tuple[str, str] | None:
    """A data set's training and test parts, if it is there."""
    path = data_file(f"splits/{name}.train")
    return path and (path.read_text().strip(), path.with_suffix(".test").read_text().strip())


def hmm_cases() -> Cases:
    sequences = datasets.make_hmm(5500, 21, random_state=0)
    X, y = sequences[:, :-1], sequences[:, -1]
    return Cases(X[:500], y[:500], X[500:], y[500:])


def text_cases(text: str) -> Cases:
    X, y = datasets.windows(text, 20)
    return Cases(X[:1000], y[:1000], X[1000:], y[1000:])


def paper_problems() -> dict[str, Cases]:
    """The paper's two problems, with 20 symbols of history."""
    split = read_split("alice-vco-1k")
    return {"HMM": hmm_cases()} | ({"alice-vco-1k": text_cases("".join(split))} if split else {})


def monitored(scales: np.ndarray, log_likelihood: np.ndarray) -> np.ndarray:
    """Log σ₁, log σ₂... and the log-likelihood, each as chains x draws."""
    return np.vstack([np.log(scales[..., 1:]).transpose(2, 0, 1), log_likelihood[None]])


def lowest_ess(scales: np.ndarray, log_likelihood: np.ndarray) -> float:
    return float(array_stats.ess(monitored(scales, log_likelihood), method="bulk").min())


def peak_memory() -> int:
    """The most bytes that this process has held."""
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage also counts what the parent process held
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def reset_peak_memory() -> int:
    """On Linux. Returns what the process holds now."""
    give_back()
    Path("/proc/self/clear_refs").write_text("5")
    return peak_memory()


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """So that its peak memory is its own."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def cpu_seconds(function: Callable[..., Any], *arguments: Any) -> float:
    started = time.process_time()
    function(*arguments)
    return time.process_time() - started


def wall_seconds(function: Callable[..., Any], *arguments: Any) -> float:
    started = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - started


def figure(value: Any) -> str:
    """Integers in full, and other numbers to three significant digits or the nearest one."""
    if isinstance(value, int | np.integer) or (isinstance(value, float) and abs(value) >= 999.5):
        return f"{value:,.0f}"
    return f"{value:.3g}" if isinstance(value, float) else str(value)


def table_row(cells: Iterable[Any]) -> str:
    return "| " + " | ".join(map(figure, cells)) + " |"


def print_table(title: str, header: list[str], rows: Iterable[Iterable[Any]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"{title}\n\n{table_row(header)}\n{'|---' * len(header)}|", flush=True)
    for row in rows:
        print(table_row(row), flush=True)
    print()


def run_parts(description: str, *parts: Callable[[], None]) -> None:
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", choices=list(by_name), default=list(by_name))
    for name in parser.parse_args().only:
        by_name[name]()
