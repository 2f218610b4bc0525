"""A log's times, its running cases and its sessions."""

import io

import numpy as np
import pandas as pd
import pytest

from pyblsm._data.events import log_of
from pyblsm.io import read_events

LOG = {"id": "who", "time": "when", "state": "what"}
CASES = """who,when,what,cost,team
ann,2024-03-01 09:00,open,1,red
bob,2024-03-01 09:10,open,2,blue
ann,2024-03-01 09:20,work,3,red
ann,2024-03-01 09:50,open,4,red
bob,2024-03-01 09:15,done,5,blue
ann,2024-03-01 10:00,work,6,red
"""
HOUR, DAY = 3600, 86_400


def read(text=CASES, **options):
    return read_events(io.StringIO(text), **LOG | options)


def timed(*cells, names="when", **options):
    rows = "".join(f"ann,{cell},s{n}\n" for n, cell in enumerate(cells))
    return read(f"who,{names},what\n{rows}", time=names, **options)


def waits(events):
    return log_of(events).timing().waits[1:].tolist()


def test_times_ids_and_lines():
    events = read()
    assert events.sequences == [["open", "work", "open", "work"], ["open", "done"]]
    assert (events.ids, events.lines) == (["ann", "bob"], [[2, 4, 5, 7], [3, 6]])
    assert events.times[1] == [pd.Timestamp("2024-03-01 09:10"), pd.Timestamp("2024-03-01 09:15")]
    assert (events.ended.tolist(), events.now, events.groups) == ([True, True], None, None)


@pytest.mark.parametrize(
    ("cells", "options", "kind", "expected"),
    [
        (["1", "2", "3", "5"], {}, "numbers", [1, 1, 2]),
        (["1700000000", "1700000060", "1700000061"], {}, "numbers", [60, 1]),
        (["20190930", "20191001"], {}, "dates with no zone", [DAY]),
        (["201912", "202001"], {}, "dates with no zone", [31 * DAY]),
        (["190930", "191001"], {"time_format": "%y%m%d"}, "dates with no zone", [DAY]),
        (["30/09/2019 23:00", "1/10/2019 1:00"], {}, "dates with no zone", [2 * HOUR]),
        (["1 Mar 2024 9:00 CET", "1 Mar 2024 10:00 CET"], {}, "dates with no zone", [HOUR]),
        (["2024-10-27 02:50+02:00", "2024-10-27 02:10+01:00"], {}, "dates with a zone", [1200]),
        (["2024-03-01 09:00:00", "2024-03-01 09:00:00.000000001"], {}, None, [1e-9]),
        (["9:00", "12:30"], {}, "durations", [3.5 * HOUR]),
        (["9:00", "12:30"], {"time_format": "elapsed"}, "durations", [210]),
        (["2024-03-01,23:00", "2024-03-02,01:00"], {"names": "d,t"}, None, [2 * HOUR]),
        (
            ["1/3/2024,23:00", "2/3/2024,1:00"],
            {"names": "d,t", "time_format": "%d/%m/%Y"},
            None,
            [2 * HOUR],
        ),
        (
            ["2024-03-01,2300", "2024-03-02,0100"],
            {"names": "d,t", "time_format": "%H%M"},
            None,
            [2 * HOUR],
        ),
        (["2024-03-01,23:00-05:00", "2024-03-02,01:00-05:00"], {"names": "d,t"}, None, [2 * HOUR]),
        (["2024-03-01,7", "2024-03-01,8", "2024-03-02,1"], {"names": "d,n"}, None, [0, DAY]),
        (["2019,12,31", "2020,1,1"], {"names": "y,m,d", "time_format": "%Y %m %d"}, None, [DAY]),
    ],
)
def test_waits(cells, options, kind, expected):
    events = timed(*cells, **options)
    assert waits(events) == expected
    assert kind in (None, log_of(events).times.described)


def test_the_clock_is_local():
    assert log_of(timed("2024-01-01 09:00+09:00")).timing().clocks.tolist() == [9 * HOUR]
    named = timed("2024-01-01 09:00 CET", time_format="%Y-%m-%d %H:%M %Z")
    assert named.times == [[pd.Timestamp("2024-01-01 09:00")]]


@pytest.mark.parametrize(
    ("cells", "names", "message"),
    [
        (["01/02/2024", "01/03/2024"], "when", "day or the month"),
        (["190929", "190930", "191001"], "when", "look like dates.*%y%m%d"),
        (["29092019", "30092019", "1102019"], "when", "look like dates.*%d%m%Y"),
        (["20190930235900", "20191001000100", "20191001000200"], "when", "look like dates"),
        (["10:00", "59:58"], "when", "minutes and seconds"),
        (["2019,12", "2020,1"], "a,b", "may be a part of the time"),
        (["2024-03-01,9", "2024-03-01,17"], "date,hour", "may be a part of the time"),
        (["1,09:00", "2,08:00"], "n,t", "may be a part of the time"),
        (["1", ""], "when", r"line 3 \(sequence 'ann'\) has nothing"),
        (["2024-03-01", "soon", "2024-03-02"], "when", r"line 3 \(sequence 'ann'\).*'soon'"),
        (["2024-03-01 09:00Z", "2024-03-01 10:00"], "when", r"line 3 \(sequence 'ann'\).*zones"),
    ],
)
def test_doubtful_times_are_refused(cells, names, message):
    with pytest.raises(ValueError, match=message):
        timed(*cells, names=names)


def test_files_must_have_like_times():
    files = [io.StringIO(f"when,what\n2024-03-01 09:00{zone},a\n") for zone in ("Z", "")]
    with pytest.raises(ValueError, match="different kinds of time"):
        read_events(files, time="when", state="what")


def test_a_frames_times_keep_their_kind():
    spans = pd.to_timedelta([0, 2], unit="h")
    for when in (spans, pd.Timestamp("2024-03-31 01:00", tz="Europe/Paris") + spans):
        events = read_events(pd.DataFrame({"who": 7, "when": when, "what": [1, 2]}), **LOG, ends=2)
        assert (events.times, events.ids, events.ended.tolist()) == ([list(when)], [7], [True])


def test_some_sources_have_no_times():
    fasta = read_events(io.StringIO(">a\nACG\n>b\nAC\n"), ends=["G"])
    assert (fasta.ids, fasta.times, fasta.ended.tolist()) == (["a", "b"], None, [True, False])
    stepped = timed("1", "3", step=1)
    assert (stepped.sequences, stepped.times) == ([["s0", None, "s1"]], None)
    with pytest.raises(ValueError, match="idle needs a time"):
        timed("1", "3", step=1, idle=5)


def test_ends():
    events = read(ends=["done"])
    assert (events.ended.tolist(), events.now) == ([False, True], pd.Timestamp("2024-03-01 10:00"))
    with pytest.raises(ValueError, match=r"'Done', which is no state.*Did you mean 'done'"):
        read(ends=["Done"])


def test_idle():
    events = read(idle="30min", covariates=["team"])
    assert events.sequences == [["open", "work"], ["open", "work"], ["open", "done"]]
    assert events.ids == [("ann", 1), ("ann", 2), ("bob", 1)]
    assert (events.groups, events.lines) == (["ann", "ann", "bob"], [[2, 4], [5, 7], [3, 6]])
    assert events.ended.tolist() == [True, False, True]
    assert events.covariates["team"].tolist() == ["red", "red", "blue"]
    assert read(idle="1h").ended.tolist() == [False, False]
    assert read(idle="1h", ends=["done"]).ended.tolist() == [False, True]
    assert read(idle=1800, group="team").groups == ["red", "red", "blue"]
    with pytest.raises(ValueError, match="above 0"):
        read(idle=0)


def test_earlier():
    found = read(earlier=["cost"], covariates=["team"]).covariates
    np.testing.assert_array_equal(found["cost"], [np.nan, 1, 3, 4, np.nan, 2])
    assert found["team"].tolist() == 4 * ["red"] + 2 * ["blue"]
    in_sessions = read(earlier=["cost"], idle="30min").covariates
    np.testing.assert_array_equal(in_sessions["cost"], [np.nan, 1, np.nan, 4, np.nan, 2])
    with pytest.raises(ValueError, match="one role"):
        read(earlier=["cost"], covariates=["cost"])


def test_groups():
    rows = io.StringIO("bird,t1,t2\n01,a,b\n1,b,a\n")
    events = read_events(rows, group="bird")
    assert (events.groups, events.sequences) == (["01", "1"], [["a", "b"], ["b", "a"]])
    with pytest.raises(ValueError, match="the group at line 4 differs"):
        read(group="cost")
