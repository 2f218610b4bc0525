"""Each event's time and line come with its code."""

import io

import numpy as np
import pandas as pd
import pytest

from pyblsm._reading.opening import read_recording
from pyblsm._reading.options import Options
from pyblsm.io import read_sequences

LOG = {"id": "who", "time": "when", "state": "what"}
HOUR = 3600 * 10**6


def read(*texts, **options):
    return read_recording([io.StringIO(text) for text in texts], Options(**options))


def events(found):
    return list(zip(found.sequences.cells(), found.lines.by_event().tolist(), strict=True))


def moments(numbers):
    return numbers.view("datetime64[us]").astype("datetime64[m]").astype(str).tolist()


def test_a_log_is_sorted_with_its_times_and_lines():
    found = read("who,when,what\nann,7.5,c\nbob,2,b\n\nann,1,a\nbob,0.5,a\n", **LOG)
    assert events(found) == [("a", 5), ("c", 2), ("a", 6), ("b", 3)]
    assert [(t.kind, t.numbers.tolist()) for t in found.times] == [("number", [1, 7.5, 0.5, 2])]


def test_lines_count_titles_left_out_rows_and_quoted_line_breaks():
    text = 'My log\n\nwho,when,what,note\nann,2,b,"one\ntwo"\nann,9,z,no\nann,1,a,\n'
    found = read(text, where={"what": ["a", "b"]}, **LOG)
    assert events(found) == [("a", 7), ("b", 4)]
    assert found.times[0].numbers.tolist() == [1, 2]


@pytest.mark.parametrize("time_format", [None, "%Y-%m-%d %H:%M%z"])
def test_the_local_clock_can_be_recovered(time_format):
    text = "who,when,what\nann,2024-10-27 02:10+01:00,b\nann,2024-10-27 02:50+02:00,a\n"
    (times,) = read(text, time_format=time_format, **LOG).times
    assert (times.kind, times.offsets.tolist()) == ("date", [2 * HOUR, HOUR])
    assert moments(times.numbers) == ["2024-10-27T00:50", "2024-10-27T01:10"]
    assert moments(times.local()) == ["2024-10-27T02:50", "2024-10-27T02:10"]


def test_each_column_of_times_is_kept():
    text = "day,clock,what\n2024-03-02,09:00,b\n2024-03-01,17:00,a\n"
    days, clocks = read(text, state="what", time=["day", "clock"]).times
    assert moments(days.numbers) == ["2024-03-01T00:00", "2024-03-02T00:00"]
    assert (clocks.kind, clocks.numbers.tolist()) == ("clock", [17 * HOUR, 9 * HOUR])


def test_a_sequence_runs_through_several_files():
    found = read("who,when,what\nann,3,c\nbob,1,a\n", "who,when,what\n\n\nann,2,b\n", **LOG)
    assert events(found) == [("b", 4), ("c", 2), ("a", 3)]
    assert found.times[0].numbers.tolist() == [2, 3, 1]


def test_files_that_are_read_apart_join_only_times_of_one_kind():
    zoned = "when,what\n2024-03-01T09:00+01:00,b\n2024-03-01T08:00+01:00,a\n"
    local = "when,what\n\n2024-05-01T10:00,a\n"
    found = read(zoned, local, state="what", time="when")
    assert events(found) == [("a", 3), ("b", 2), ("a", 3)]
    assert found.sequences.indexed.symbols == ["a", "b"]
    assert [each[-5:] for each in moments(found.times[0].local())] == ["08:00", "09:00", "10:00"]
    assert read(zoned, "when,what\n1,a\n", state="what", time="when").times == ()


def test_a_gap_has_no_line_and_a_spell_has_one():
    found = read("who,when,last,what\nann,5,5,b\nann,1,2,a\n", until="last", **LOG)
    assert events(found) == [("a", 3), ("a", 3), (None, 0), (None, 0), ("b", 2)]
    assert found.times[0].numbers.tolist() == [1, 1, 1, 1, 5]


@pytest.mark.parametrize(
    ("text", "options", "lines"),
    [
        ("\n\nab \n\nc\n\n", {"format": "text"}, [3, 3, 3, 4, 5]),
        ("\n ab\n\nc", {"format": "lines"}, [2, 2, 4]),
        ("\nup down\n\nup\n", {"format": "text", "tokens": "words"}, [2, 2, 4]),
        ("\nup down\n\nup\n", {"format": "lines", "tokens": "words"}, [2, 2, 4]),
        (">a\nAC\nG\n; note\n\nT T\n>b\n>c\nA", {}, [2, 2, 3, 6, 6, 9]),
        ("LOCUS  x\nORIGIN\n  1 ac g\n  4 t\n//\n", {}, [3, 3, 3, 4]),
        ("# note\n1 -1 2 -1 -2\n\n3 -1 -2\n", {"format": "spmf"}, [2, 2, 4]),
        ("t1,t2,t3\na,,b\n\nb,a,\n", {"columns": slice("t1", "t3")}, [2, 2, 2, 4, 4]),
        ("who,path\nann,a>b\n\nbob,b\ncy,a>b\n", {"id": "who", "separator": ">"}, [2, 2, 4, 5, 5]),
        ('{"what": "a"}\n\n{"what": "b"}\n', {"state": "what"}, [1, 3]),
    ],
)
def test_every_layout_has_lines(text, options, lines):
    found = read(text, text, **options)
    assert found.lines.by_event().tolist() == 2 * lines
    assert (len(found.sequences.indexed), found.times) == (2 * len(lines), ())


def test_equal_cells_are_one_symbol_but_keep_their_types_in_lists():
    frame = pd.DataFrame({"t1": [1, 2], "t2": [1.0, np.nan]})
    assert repr(read_sequences(frame)) == "[[1, 1.0], [2]]"
    assert read_recording(frame, Options()).sequences.indexed.symbols == [1, 2]
