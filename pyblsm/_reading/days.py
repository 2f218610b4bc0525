"""The days in a column of times. One order of day, month and year must fit them all."""

import datetime as dt
import functools
import re
from collections.abc import Sequence

import numpy as np

from .._support.messages import Option, refusal

TIME_FORMAT = Option("time_format")
# By the shape of a day: Y is four digits, n one or two, and M the name of a month. Where there is
# a choice, the formats have the day, the month and the year first.
_FORMATS = {
    "Ynn": ["%Y %m %d"],
    "YMn": ["%Y %m %d"],
    "nMY": ["%d %m %Y"],
    "MnY": ["%m %d %Y"],
    "nMn": ["%d %m %y"],
    "Mnn": ["%m %d %y"],
    "nnY": ["%d %m %Y", "%m %d %Y"],
    "nnn": ["%d %m %y", "%m %d %y", "%y %m %d"],
    **{shape: ["%Y %m"] for shape in ("Yn", "YM")},
    **{shape: ["%m %Y"] for shape in ("nY", "MY")},
    "Mn": ["%m %y"],
}
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: str(number)
    for number, name in enumerate(_MONTHS.split(), 1)
    for length in (3, 4, None)
}
_FILLER = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|of|at|on|[mt年月日]")
_FIRST_SHORT_YEAR = 30  # as in spreadsheets, where 29 is 2029 and 30 is 1930
_DECADE = np.timedelta64(3653, "D")


def read_days(days: Sequence[str], cells: Sequence[str], exact: bool) -> tuple[np.ndarray, bool]:
    """And whether they are all whole months. `cells` has a whole cell for each, to quote.

    Unless they must be `exact`, rival readings need only agree on their order.
    """
    texts, shapes = zip(*map(_words, days), strict=True)
    for shape, cell in zip(shapes, cells, strict=True):
        if shape not in _FORMATS:
            raise not_a_time(cell)
    if set(shapes) == {"Mn"} and all(int(text.split()[1]) <= 31 for text in texts):
        raise refusal("{!r} seems to have no year. Pass {}.", cells[0], TIME_FORMAT)
    readings, misfits = {}, []
    for choice in range(max(len(_FORMATS[shape]) for shape in shapes)):
        formats = [_FORMATS[shape][choice % len(_FORMATS[shape])] for shape in shapes]
        found = np.array(list(map(_parsed, texts, formats)), "datetime64[us]")
        misfits.append(np.isnat(found))
        if not misfits[-1].any():
            readings[choice] = found, np.array(["%y" in each for each in formats])
    if not readings:
        if (wrong := np.all(misfits, axis=0)).any():
            raise not_a_time(cells[wrong.argmax()])
        one, other = (cells[misfit.argmax()] for misfit in misfits[1::-1])
        raise ValueError(
            f"{one!r} has the day first, but {other!r} the month. Write all the times alike, so "
            "that one time_format fits."
        )
    _drop_unlikely_year_first(readings, "-" in days[0])
    (choice, (best, is_short)), *rivals = readings.items()
    for rival, (found, _) in rivals:
        if not (found == best).all() and (exact or not same_order(best, found)):
            at = int(np.argmax(found != best))
            either = (_advice(days[at], _FORMATS[shapes[at]][each]) for each in (choice, rival))
            template = "no date shows whether the {} comes first, as in {!r}. Pass {} or {}."
            what = "day or the month" if rival == 1 else "year"
            raise refusal(template, what, cells[at], *either)
    best[is_short] = in_their_century(best[is_short], np.array(cells, object)[is_short])
    return best, all(len(shape) == 2 for shape in shapes)


@functools.lru_cache(2**16)
def is_whole_day(text: str) -> bool:
    return len(_words(text)[1]) == 3


def not_a_time(cell: str) -> ValueError:
    template = (
        "{!r} is in no usual format of times, or is no real date. Correct it, or pass {} in "
        "strftime's codes, such as '%Y-%m-%d %H.%M'."
    )
    return refusal(template, cell, TIME_FORMAT)


def same_order(one: np.ndarray, other: np.ndarray) -> bool:
    ranks = [np.unique(each, return_inverse=True)[1] for each in (one, other)]
    return np.array_equal(ranks[0], ranks[1])


def in_their_century(moments: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Years of two digits are taken to lie close together, whatever today's date is."""
    if not len(moments):
        return moments
    months = moments.astype("datetime64[M]")
    years = months.view(np.int64) // 12 + 1970
    short = np.unique(years % 100)
    gaps = short - np.roll(short, 1) + 100 * (short == short[0])
    first, usual_first = short[gaps.argmax()], short[((short - _FIRST_SHORT_YEAR) % 100).argmin()]
    if first != usual_first and gaps.max() < 70:
        one, other = (cells[np.argmax(years % 100 == year)] for year in (first, usual_first))
        raise ValueError(
            f"either of {one!r} and {other!r} could be the earlier. Write the years in full."
        )
    wanted = (2000 if first < _FIRST_SHORT_YEAR else 1900) + first + (years - first) % 100
    return months + (12 * (wanted - years)).astype("timedelta64[M]") + (moments - months)


def _words(day: str) -> tuple[str, str]:
    """Its numbers, parted by spaces, and its shape."""
    day = re.sub(r"^(\d{4}|\d\d)(\d\d)(\d\d)(?!\d)", r"\1 \2 \3", day.lower())
    words = [word for word in re.findall(r"\d+|[^\W\d_]+", day) if not _FILLER.fullmatch(word)]
    sizes = [len(word) * word.isdecimal() for word in words]
    shape = [
        "M" if word in _MONTH_NUMBERS else {1: "n", 2: "n", 4: "Y"}.get(size, "?")
        for word, size in zip(words, sizes, strict=True)
    ]
    return " ".join(_MONTH_NUMBERS.get(word, word) for word in words), "".join(shape)


def _parsed(text: str, format: str) -> dt.datetime | None:
    try:
        return dt.datetime.strptime(text, format)  # pandas 2 knows no year before 1677
    except ValueError:
        return None


def _drop_unlikely_year_first(
    readings: dict[int, tuple[np.ndarray, np.ndarray]], has_hyphens: bool
) -> None:
    """14/03/24 could be in 2014, but then the days of a month would lie years apart."""
    if 2 in readings and len(readings) > 1:
        *others, span = (np.ptp(found) for found, _ in readings.values())
        firsts = readings[2][0] == readings[2][0].astype("datetime64[M]")
        if span >= min(others) + has_hyphens * _DECADE and not (has_hyphens and firsts.all()):
            del readings[2]


def _advice(day: str, format: str) -> Option:
    codes = iter(format.split())
    day = re.sub(r"(?i)\b([a-z]{3})([a-z]*)", lambda name: "%A" if name[2] else "%a", day)
    return Option("time_format", re.sub(r"\b\d{4}\b|\d\d?", lambda _: next(codes), day))
