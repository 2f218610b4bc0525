"""The tutorials' data. None of it is about real people."""

import random

import numpy as np
import pandas as pd

from .._support.limits import MAX_CASES
from .._support.parameters import check_integer
from .._support.random import RandomState, as_generator

_QUARTERS = 24
_STATES = np.array(["school", "college", "job", "jobless"])
_MOVES = np.array([[85, 6, 6, 3], [0, 90, 7, 3], [0, 1, 93, 6], [0, 3, 27, 70]], float)

_NEXT_PAGES: dict[tuple[str, ...], dict[str | None, float]] = {
    (): {"home": 0.7, "ad": 0.3},
    ("home",): {"search": 0.5, "product": 0.3, None: 0.2},
    ("ad",): {"product": 0.8, None: 0.2},
    ("search",): {"product": 0.7, "search": 0.2, None: 0.1},
    ("product",): {"cart": 0.2, "reviews": 0.3, "search": 0.3, None: 0.2},
    ("reviews",): {"product": 0.5, "cart": 0.3, None: 0.2},
    ("cart",): {"buy": 0.3, "search": 0.3, None: 0.4},
    ("reviews", "cart"): {"buy": 0.85, "search": 0.05, None: 0.1},
    ("buy",): {None: 1},
}

# What may follow the last one or two steps: its chance, and the median wait for it in days.
_NEXT_STEPS: dict[tuple[str, ...], dict[str, tuple[float, float]]] = {
    ("sent",): {"paid": (0.55, 12), "reminded": (0.35, 30), "disputed": (0.1, 4)},
    ("reminded",): {"paid": (0.65, 6), "reminded": (0.3, 20), "written off": (0.05, 60)},
    ("reminded", "reminded"): {"paid": (0.3, 10), "reminded": (0.2, 20), "written off": (0.5, 60)},
    ("disputed",): {"paid": (0.3, 25), "reminded": (0.7, 40)},
    ("disputed", "reminded"): {"paid": (0.2, 10), "written off": (0.8, 60)},
}

_SECTIONS = ("film", "food", "garden", "health", "money", "news", "sport", "travel")
_SECTION_PAGES, _MOST_CLICKS, _LINK_SHARES = 400, 25, (0.5, 0.25, 0.15, 0.1)


def make_careers(n_people: int = 1000, random_state: RandomState = None) -> pd.DataFrame:
    """Simulate six years of school and work, a quarter at a time.

    High grades multiply the odds of entering college by 4, and sex changes nothing. A job is
    found less often after three quarters without one.

    Returns
    -------
    DataFrame
        A row for each person: ``id``, a survey ``weight``, ``sex``, ``grades``, ``q1`` to ``q24``.
    """
    n, rng = check_integer("n_people", n_people, 1, MAX_CASES), as_generator(random_state)
    high, states = rng.random(n) < 0.4, np.zeros((n, _QUARTERS), int)
    for quarter in range(1, _QUARTERS):
        last = states[:, quarter - 1]
        odds = _MOVES[last]
        odds[high & (last != 1), 1] *= 4
        odds[(states[:, max(quarter - 3, 0) : quarter] == 3).all(axis=1), 2] /= 4
        states[:, quarter] = (odds / rng.exponential(size=odds.shape)).argmax(axis=1)
    people = {
        "id": np.arange(1, n + 1),
        "weight": rng.uniform(0.5, 1.5, n).round(2),
        "sex": rng.choice(["female", "male"], n),
        "grades": np.where(high, "high", "low"),
    }
    return pd.DataFrame(people | {f"q{q + 1}": _STATES[states[:, q]] for q in range(_QUARTERS)})


def make_visits(n_visits: int = 2000, random_state: RandomState = None) -> pd.DataFrame:
    """Simulate the event log of a web shop.

    Each page depends on the last, but a cart that was reached from the reviews is bought 85% of
    the time, and any other 30%.

    Returns
    -------
    DataFrame
        A row for each page view, in order of time: ``visit``, ``time`` and ``page``.
    """
    n, rng = check_integer("n_visits", n_visits, 1, MAX_CASES), as_generator(random_state)
    rows = []
    for visit in range(1, n + 1):
        seconds, pages = int(rng.integers(7 * 86_400)), tuple[str, ...]()
        while True:
            chances = _NEXT_PAGES.get(pages[-2:]) or _NEXT_PAGES[pages[-1:]]
            page = list(chances)[rng.choice(len(chances), p=list(chances.values()))]
            if page is None:
                break
            seconds, pages = seconds + int(rng.integers(5, 120)), (*pages, page)
            rows.append((visit, seconds, page))
    log = pd.DataFrame(rows, columns=["visit", "time", "page"])
    log["time"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(log["time"], unit="s")
    return log.sort_values("time", kind="stable", ignore_index=True)


def make_invoices(n_invoices: int = 3000, random_state: RandomState = None) -> pd.DataFrame:
    """Simulate the invoices that a firm sends in 2024, each until it is paid or written off.

    A first reminder is paid 65% of the time, a later one 30%, and one that follows a dispute 20%.
    The waits are log-normal, so a few are many times the usual.

    Returns
    -------
    DataFrame
        A row for each event, in order of time: ``invoice``, ``time`` and ``activity``.
    """
    n, rng = check_integer("n_invoices", n_invoices, 1, MAX_CASES), as_generator(random_state)
    rows = []
    for invoice, day in enumerate(np.sort(rng.uniform(0, 366, n)), 1):
        steps: tuple[str, ...] = ("sent",)
        rows.append((invoice, day, "sent"))
        while choices := _NEXT_STEPS.get(steps[-2:]) or _NEXT_STEPS.get(steps[-1:]):
            step = list(choices)[rng.choice(len(choices), p=[p for p, _ in choices.values()])]
            day += choices[step][1] * rng.lognormal(0, 0.9 if step == "paid" else 0.3)
            steps += (step,)
            rows.append((invoice, day, step))
    log = pd.DataFrame(rows, columns=["invoice", "time", "activity"])
    log["time"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(log["time"], unit="D").dt.floor("s")
    return log.sort_values("time", kind="stable", ignore_index=True)


def make_clicks(n_sessions: int = 6000, random_state: RandomState = None) -> pd.DataFrame:
    """Simulate the log of a site with 3,200 pages, in eight sections.

    A person follows one of the page's four links, goes back, or picks a popular page, mostly in a
    favourite section. One session in 500 is a robot's, which takes pages at random.

    Returns
    -------
    DataFrame
        A row for each click, in order of time: ``session``, ``time``, ``page`` and ``is_robot``.
    """
    n, rng = check_integer("n_sessions", n_sessions, 1, MAX_CASES), as_generator(random_state)
    names = np.array([f"{name}/{k + 1}" for name in _SECTIONS for k in range(_SECTION_PAGES)])
    popularity = 1 / np.arange(3, _SECTION_PAGES + 3)

    def popular(sections: np.ndarray) -> np.ndarray:
        ranks = rng.choice(_SECTION_PAGES, sections.shape, p=popularity / popularity.sum())
        return _SECTION_PAGES * sections + ranks

    links = popular(np.arange(len(names))[:, None].repeat(4, axis=1) // _SECTION_PAGES)
    favourite, elsewhere = rng.integers(len(_SECTIONS), size=(2, n))
    pages = [popular(favourite)]
    for _ in range(_MOST_CLICKS - 1):
        followed = links[pages[-1], rng.choice(4, n, p=_LINK_SHARES)]
        moves = followed, pages[-2:][0], popular(favourite), popular(elsewhere)
        pages.append(rng.choice(4, n, p=[0.6, 0.2, 0.17, 0.03]).choose(moves))
    is_robot, by_session = rng.random(n) < 0.002, np.column_stack(pages)
    by_session[is_robot] = rng.integers(len(names), size=(is_robot.sum(), _MOST_CLICKS))
    starts = rng.integers(7 * 86_400, size=(n, 1))
    seconds = starts + rng.integers(5, 120, by_session.shape).cumsum(axis=1)
    kept = np.nonzero(np.arange(_MOST_CLICKS) < rng.integers(8, _MOST_CLICKS + 1, (n, 1)))
    log = {
        "session": kept[0] + 1,
        "time": pd.Timestamp("2024-01-01") + pd.to_timedelta(seconds[kept], unit="s"),
        "page": names[by_session[kept]],
        "is_robot": is_robot[kept[0]],
    }
    return pd.DataFrame(log).sort_values("time", kind="stable", ignore_index=True)


def python_manual() -> str:
    """Return the English of the language reference that ships with Python: some 300,000 characters.

    Its topics overlap, so each paragraph is kept once. They are shuffled, so that any part of the
    text is like the rest.
    """
    from pydoc_data.topics import topics

    paragraphs = list(dict.fromkeys("\n\n".join(topics.values()).split("\n\n")))
    random.Random(0).shuffle(paragraphs)
    return " ".join(paragraphs)
