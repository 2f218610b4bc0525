"""How a fit tells of its progress, and the bar that shows it."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

Report = Callable[[str, int, int | None], None]
"""Takes the stage, the steps done, and their total if that is known."""


def quiet(stage: str, done: int, total: int | None) -> None:
    """The report that shows nothing."""


@contextmanager
def progress_bar(progress: bool | str) -> Iterator[Report]:
    """A report that draws a bar, if `progress` asks for one here."""
    in_notebook = "ipykernel" in sys.modules
    in_terminal = sys.stderr is not None and sys.stderr.isatty()
    if not (in_notebook or in_terminal if progress == "auto" else progress):
        yield quiet
        return
    bar = None

    def report(stage: str, done: int, total: int | None) -> None:
        nonlocal bar
        if bar is None:
            bar = _bar_class(in_notebook)(desc=stage, initial=done, total=total)
        bar.total = total
        bar.set_description(stage, refresh=False)
        bar.update(done - bar.n)

    try:
        yield report
    finally:
        if bar is not None:
            bar.close()


def _bar_class(in_notebook: bool) -> Any:
    if in_notebook and find_spec("ipywidgets"):
        from tqdm.auto import tqdm
    else:
        from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # else tqdm leaves a thread of its own running

    Bar.set_lock(threading.RLock())  # tqdm's own lock would fix multiprocessing's start method
    return Bar
