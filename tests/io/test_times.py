"""Times give the true order, or an error that names the cause."""

import datetime as dt
import io
import warnings
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyblsm.io import read_sequences

DAYS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%Y-%b-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y"),
    *("%d/%m/%y", "%m/%d/%y", "%d-%m-%y", "%y-%m-%d", "%d %b %Y", "%d-%b-%y", "%d/%b/%Y", "%d%b%Y"),
    *("%B %d, %Y", "%a, %d %b %Y"),
]
CLOCKS = [" %H:%M", "T%H:%M:%S", " %H:%M:%S.%f", " %I:%M:%S %p", ":%H:%M:%S", "T%H%M%S", " %Hh%M"]
ZONES = ["UTC", "Europe/London", "America/St_Johns", "Asia/Kathmandu", "Pacific/Auckland"]


def read(times, **options):
    """The rows' numbers, in the order that they are given."""
    text = "t\ts\n" + "".join(f"{time}\tr{n}\n" for n, time in enumerate(times))
    (found,) = read_sequences(io.StringIO(text), delimiter="\t", time="t", state="s", **options)
    return [each and int(each[1:]) for each in found]


@settings(max_examples=400)
@given(
    st.sampled_from(DAYS),
    st.sampled_from(CLOCKS),
    st.booleans(),
    st.sampled_from([2, 40, 900, 9000]),
    st.randoms(use_true_random=True),
)
def test_random_moments_get_their_order_or_an_error(day, clock, has_zones, n_days, random):
    format = day + clock + random.choice(["%z", " %z"]) * has_zones
    start = dt.datetime(random.randrange(1975, 2005), 3, 20, tzinfo=dt.UTC)
    minutes = random.sample(range(1440 * n_days), random.randrange(8, 30))
    zones = [ZoneInfo(random.choice(ZONES)) if has_zones else dt.UTC for _ in minutes]
    moments = [start + dt.timedelta(minutes=each) for each in minutes]
    cells = [m.astimezone(zone).strftime(format) for m, zone in zip(moments, zones, strict=True)]
    expected = sorted(range(len(minutes)), key=minutes.__getitem__)
    assert read(cells, time_format=format) == expected
    try:
        assert read(cells) == expected
    except ValueError as error:
        assert "time_format=" in str(error) and any(cell in str(error) for cell in cells)
        assert day[:2] in ("%d", "%m", "%y") and "%b" not in day  # only these can be ambiguous


@given(st.lists(st.integers(0, 10**7), min_size=2, max_size=9, unique=True))
def test_random_elapsed_times(hundredths):
    def written(value):
        minutes, rest = divmod(value, 6000)
        whole = f"{minutes // 60}:{minutes % 60:02}" if minutes >= 60 else minutes
        return f"{whole}:{rest / 100:05.2f}"

    expected = sorted(range(len(hundredths)), key=hundredths.__getitem__)
    assert read(map(written, hundredths)) == expected
    assert read(map(written, hundredths), time_format="elapsed") == expected


@pytest.mark.parametrize(
    "rising",
    [
        ["9", "10"],
        ["1,25", "1,5"],
        ["1700000000.000000001", "1700000000.000000002"],
        ["1700000000000000001", "1700000000000000002"],
        ["13/01/2024", "01/02/2024"],
        ["01/13/2024", "02/01/2024"],
        ["01/02/2024", "01/03/2024"],  # either way
        ["28/03/24", "02/04/24"],
        ["31/12/99", "13/01/00"],
        ["14/03/45", "14/03/68", "14/03/75", "14/03/99"],
        ["1 Sept 1523", "2nd of May 1524", "9999-12-31"],
        ["1/13/2024", "1/13/2024 12:30 AM", "1/13/2024 11\u202fAM", "2024-01-13 12:01"],
        ["2023-12", "2024-01-01", "2024-01-01T09", "2024-01-01 09:05", "20240101T090501.5"],
        ["2024-01-01T10:00:00+02:00", "2024-01-01T09:30:00Z", "20240101T053000-0430"],
        ["2024-01-01 10:00:00.0000001", "2024-01-01 10:00:00.000000200"],
        ["2024-01-01 10:00:00.0000001Z", "2024-01-01 11:00:00.0000002+01"],
        ["2024-01-01 09-05-00", "2024-01-01 09-06-00"],
        ["2024-01-01 23:59 CET", "2024-01-01 24:00 CET"],
        ["9:00", "9:59:59", "10:00"],
        ["11:00 am", "1:00 p.m."],
    ],
    ids=str,
)
def test_times_are_ordered_by_what_they_mean(rising):
    assert read(rising[::-1]) == list(range(len(rising)))[::-1]


@pytest.mark.parametrize(
    "times, message",
    [
        (("01/02/2024 10:00", "02/01/2024 11:00"), "day or the month.*'01/02/2024 10:00'"),
        (("13/01/2024", "01/13/2024"), "'13/01/2024' has the day first"),
        (("23-12-30", "24-01-02"), "year comes first"),
        (("19-09-01", "20-03-01", "31-01-01"), "year comes first"),
        (("14/03/33", "14/03/95"), "years in full"),
        (("Dec 31", "Jan 1"), "no year"),
        (("2023-02-28", "2023-02-29"), "'2023-02-29' is .* no real date"),
        (("2024-01-01", "now"), "'now'"),
        (("2024-01-01 09-05", "2024-01-01 09-06"), "time_format"),
        (("2024-01-01 10:00", "2024-01-01 11:00+01:00"), "cannot be compared"),
        (("2024-01-01 10:00 CET", "2024-07-01 11:00 CEST"), "cannot be compared"),
        (("12:30", "1:00:30"), "elapsed"),
        (("1", "soon"), "'soon' is not a number"),
        (("1", ""), "line 3 has nothing in column 't'"),
        (("1,000", "2,500"), "thousands"),
    ],
)
def test_unclear_times_are_refused(times, message):
    with pytest.raises(ValueError, match=message):
        read(times)


@pytest.mark.parametrize(
    "format, message",
    [("%Y", "does not fit"), ("mixed", "strftime"), ("%Q", "no format"), ("elapsed", "not like")],
)
def test_a_wrong_format_is_refused(format, message):
    with pytest.raises(ValueError, match=message):
        read(["2024-01-01", "2024-01-02"], time_format=format)


def test_steps_need_the_true_days_and_not_only_their_order():
    with pytest.raises(ValueError, match="day or the month"):
        read(["01/02/2024", "01/03/2024"], step=1)


@pytest.mark.parametrize(
    "times, step",
    [
        (["201912", "202001", "202003"], "month"),
        (["201912", "202001", "202003"], 1),
        (["201901", "202001", "202201"], 100),
        (["2019-10", "2020-01", "2020-07"], 3),
        (["Dec 2019", "Jan 2020", "Mar 2020"], 1),
        (["20200228", "20200229", "20200302"], 1),
        (["2019", "2020", "2022"], "year"),
        (["2024-09-01 00:00+01:00", "2024-10-01 00:00+01:00", "2024-12-01 00:00Z"], "month"),
        (["2024-03-30 00:00+01:00", "2024-03-31 00:00+01:00", "2024-04-02 00:00+02:00"], 1),
        (["2024-03-30 01:00+01:00", "2024-03-31 01:00+01:00", "2024-04-02 02:00+02:00"], 1),
        (["2024-03-31 00:00+01:00", "2024-03-31 01:00+01:00", "2024-03-31 04:00+02:00"], "1h"),
    ],
    ids=str,
)
def test_calendars(times, step):
    assert read(times, step=step) == [0, 1, None, 2]


def test_a_format_keeps_local_days_and_counts_elapsed_seconds():
    days = ["30.3.24 0+0100", "31.3.24 0+0100", "2.4.24 0+0200"]
    assert read(days, step=1, time_format="%d.%m.%y %H%z") == [0, 1, None, 2]
    assert read(["59:50", "1:00:00", "1:00:20"], step=10, time_format="elapsed") == [0, 1, None, 2]


@pytest.mark.parametrize("kind", [str, int, lambda month: pd.Period(month[:4] + "-" + month[4:])])
def test_spells_of_months(kind):
    spells = [("201911", "202002", "a"), ("202003", "202003", "b")]
    frame = pd.DataFrame([(kind(a), kind(b), s) for a, b, s in spells], columns=list("tus"))
    assert read_sequences(frame, time="t", until="u", state="s") == [list("aaaab")]


def test_months_across_a_new_year_are_no_gap():
    assert read(["201911", "201912", "202001"]) == [0, 1, 2]


def test_a_frames_own_moments_keep_their_nanoseconds_and_zone():
    moments = pd.Timestamp("2024-10-27 00:59:59.999999999", tz="UTC") + pd.to_timedelta([1, 0])
    frame = pd.DataFrame({"t": moments.tz_convert("Europe/London"), "s": ["b", "a"]})
    assert read_sequences(frame, time="t", state="s") == [["a", "b"]]


@pytest.mark.parametrize(
    "options",
    [{}, {"time_format": "%d/%m/%Y"}, {"time_format": "%d/%m/%Y %H:%M"}, {"step": "2h"}],
    ids=str,
)
@pytest.mark.parametrize("time", [["day", "clock"], "day,clock"])
def test_several_columns(time, options):
    text = io.StringIO("day,clock,s\n01/02/2024,1:00,c\n31/01/2024,23:00,b\n31/01/2024,21:00,a\n")
    assert read_sequences(text, time=time, state="s", **options) == [list("abc")]


def test_times_of_day_that_pass_midnight_warn():
    with pytest.warns(UserWarning, match="midnight"):
        read(["22:00", "23:30", "01:00"])


def test_many_ties_warn_with_their_share():
    with pytest.warns(UserWarning, match="25% of the events have the same time"):
        assert read([t * 3 // 4 + 0.5 for t in range(100)]) == list(range(100))
    with pytest.warns(UserWarning, match="same time.*newest"):
        read([5.5, 3, 3, 1])
    with warnings.catch_warnings(action="error"):
        read([0.5, *(t + 0.5 for t in range(100))])
