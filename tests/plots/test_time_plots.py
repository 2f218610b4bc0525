"""The plots of a case's outlook and of the waits."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from pyblsm import Events, NestedSequenceModel, SequenceModel, plots

PATHS = [["a", "won"]] * 150 + [["a", "b", "lost"]] * 50
SECONDS = [[0, 0]] * 150 + [[0, 1e-5, 1e8]] * 50


def dated(seconds):
    return [np.datetime64("2024-01-01") + (1e6 * np.array(s)).astype("m8[us]") for s in seconds]


@pytest.fixture(scope="module")
def timed():
    return NestedSequenceModel(2, end=True, random_state=0).fit(Events(PATHS, dated(SECONDS)))


@pytest.fixture
def ax():
    return Figure().subplots()


def curves(ax):
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    return {name: line.get_xydata() for name, line in zip(names, ax.lines, strict=True)}


@pytest.mark.parametrize("model", [NestedSequenceModel(2), SequenceModel(2, sampler="ep")])
def test_endings_by_step(model, ax):
    model.set_params(end=True, random_state=0).fit(PATHS)
    found = curves(plots.outlook(model, [["a"]], ax=ax))
    for name, step, chance in (("won", 1, 0.75), ("lost", 2, 0.25)):
        x, y = found[name].T
        assert y[x < step].max() < 0.02
        assert y[x <= step].max() == pytest.approx(chance, abs=0.04)
    assert ax.get_xlabel() == "Steps ahead"
    ended = curves(plots.outlook(model, [["a", "won"]], ax=Figure().subplots()))
    assert ended["won"][-1, 1] > 0.95


def test_reach_by_time(timed, ax):
    case = Events([["a"]], dated([[0]]))
    found = curves(plots.outlook(timed, case, ["b", "lost"], within="10h", ax=ax))
    assert (ax.get_xlabel(), ax.get_xlim()) == ("Time ahead, in h", (0, 10))
    assert [found[name][-1, 1] for name in ("b", "lost")] == pytest.approx([0.25, 0], abs=0.04)


def test_waits_from_nothing_to_years(timed, ax):
    events = Events(PATHS, dated(SECONDS))
    observed = plots.waits(timed, events, ax=ax).lines[0].get_ydata()
    labels = [each.get_text() for each in ax.get_yticklabels()]
    assert labels[0] == "0"
    assert any("ms" in label for label in labels)
    assert any("day" in label or "year" in label for label in labels)
    assert observed.tolist() == pytest.approx([ax.get_yticks()[0]] * 150 + [1e-5, 1e8] * 50)
    assert ax.get_ylim()[0] < observed.min()
    plots.waits(timed, events[:3], ax=Figure().subplots()).figure.draw_without_rendering()


def test_refusals(timed, ax):
    plain = NestedSequenceModel(1).fit(PATHS)
    with pytest.raises(ValueError, match="one at a time"):
        plots.outlook(timed, Events(PATHS, dated(SECONDS)), ax=ax)
    with pytest.raises(ValueError, match="no endings"):
        plots.outlook(plain, [["a"]], ax=ax)
    with pytest.raises(ValueError, match="without times"):
        plots.waits(plain, PATHS, ax=ax)
    with pytest.raises(ValueError, match="no waits"):
        plots.waits(timed, Events([["a"]], dated([[0]])), ax=ax)
