import datetime as dt
import enum
import os
import struct
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from dateutil import tz
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.exceptions import NotFittedError

import pyblsm
from pyblsm import (
    ContextClassifier,
    Fixed,
    InteractionClassifier,
    InverseGamma,
    Prior,
    SequenceModel,
)
from pyblsm._data.extras import Extras
from pyblsm._estimators.checkpoints import fit_with_checkpoints
from pyblsm._estimators.softmax_estimator import start_fit
from pyblsm._softmax.engines.mcmc.run import SegmentSizer
from pyblsm._storage import container
from pyblsm._support.files import replacing

from oracle import QUICK, assert_same_draws

TEXT = "abracadabra" * 3
FRAME = pd.DataFrame({"a": [1, 2, 2, None], "b": list("xyxy"), "c": [True, False, True, True]})
RESPONSES = ["no", "yes", "yes", "no"]


def reopened(model, folder):
    model.save(folder / "model.blsm")
    return pyblsm.load(folder / "model.blsm")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    SequenceModel(2, **QUICK).fit(TEXT).save(folder / "sequence.blsm")
    ContextClassifier(2, **QUICK).fit(FRAME, RESPONSES).save(folder / "context.blsm")
    InteractionClassifier(2, **QUICK).fit(FRAME, RESPONSES).save(folder / "interaction.blsm")
    SequenceModel(2, sampler="ep", **QUICK).fit(TEXT).save(folder / "ep.blsm")
    return folder


@pytest.mark.parametrize("compress", [True, False])
def test_a_loaded_model_is_the_same_and_resumes_as_one_longer_run(
    tmp_path, sampler, family, compress
):
    model = SequenceModel(4, prior=family, sampler=sampler, compress=compress, thin=2, **QUICK)
    model.set_params(max_memory=7 * 2 * model.fit(TEXT).n_groups_ * 5 * 4).fit(TEXT)
    loaded = reopened(model, tmp_path)
    assert loaded.get_params() == model.get_params()
    assert_same_draws(loaded, model, TEXT)
    assert loaded.generate(9, random_state=0) == model.generate(9, random_state=0)
    loaded.resume(3).resume(17)
    assert (loaded.draws, loaded.draws_) == (10, 30)
    assert_same_draws(loaded, model.set_params(draws=30).fit(TEXT), TEXT)


def test_saving_thins_the_draws_as_the_parameter_does(tmp_path):
    model = SequenceModel(4, **QUICK).fit(TEXT)
    room = 3 * 2 * model.n_groups_ * 5 * 4
    model.save(tmp_path / "thin.blsm", max_memory=room)
    thin, wanted = pyblsm.load(tmp_path / "thin.blsm"), SequenceModel(4, max_memory=room, **QUICK)
    assert (thin.draw_indices_.tolist(), len(model.draw_indices_)) == ([0, 4, 8], 10)
    assert_same_draws(thin.resume(9), wanted.fit(TEXT).resume(9), TEXT)
    with pytest.raises(ValueError, match=f"one draw of each chain takes {room // 3} bytes"):
        model.save(tmp_path / "thin.blsm", max_memory=10)


def test_a_classifier_keeps_its_columns(tmp_path):
    with pytest.warns(UserWarning, match="not sorted"):
        model = ContextClassifier(2, classes=np.array(["yes", "no"]), **QUICK).fit(FRAME, RESPONSES)
    loaded = reopened(model.set_params(order=1, compress=False), tmp_path)
    assert_same_draws(loaded, model, FRAME)
    assert loaded.classes_.tolist() == ["yes", "no"]
    with pytest.raises(ValueError, match="same order"):
        loaded.predict(FRAME[["c", "b", "a"]])


@pytest.mark.parametrize("scales", [Fixed([1e-30, 1e30]), InverseGamma(1e-3, 1e20)])
@pytest.mark.parametrize("make", [np.random.default_rng, np.random.RandomState])
def test_priors_and_generators_are_kept(tmp_path, family, scales, make):
    model = SequenceModel(2, prior=Prior(family, scales), **QUICK | {"random_state": make(0)})
    loaded = reopened(model.fit(TEXT), tmp_path)
    assert (loaded.prior, loaded.prior_) == (model.prior, model.prior_)
    assert loaded.random_state.random() == model.random_state.random()


simple = st.one_of(
    st.text(), st.integers(), st.floats(allow_nan=False), st.booleans(), st.binary(), st.dates()
)


@given(st.lists(simple | st.tuples(simple, st.none()), min_size=2, max_size=5, unique=True))
def test_symbols_keep_their_types(folder, symbols):
    loaded = reopened(SequenceModel(1, alphabet=symbols, **QUICK).fit([symbols]), folder)
    assert repr(loaded.classes_.tolist()) == repr(symbols)


def test_rarer_symbols_keep_their_types(tmp_path):
    symbols = [
        Decimal("1.5"),
        Fraction(1, 3),
        2j,
        frozenset("a"),
        dt.timedelta(1),
        "\ud800",
        9**9999,
    ]
    symbols += [pd.Timestamp("2020-01-01", tz="UTC"), pd.Timedelta(5), *pd.qcut([1, 2], 2)]
    loaded = reopened(SequenceModel(1, **QUICK).fit([symbols]), tmp_path).classes_.tolist()
    assert (loaded, list(map(type, loaded))) == (symbols, list(map(type, symbols)))


def test_long_durations_and_every_kind_of_zone_are_kept(tmp_path):
    zones = [
        tz.gettz("Europe/Paris"),
        tz.tzutc(),
        tz.tzoffset("X", 5400),
        tz.tzlocal(),
        "Asia/Tokyo",
    ]
    moments = [pd.Timestamp(2020, month, 1, tz=zone) for month, zone in enumerate(zones, 1)]
    durations = [pd.Timedelta(np.timedelta64(10**12, unit)) for unit in ("s", "ms", "ns")]
    model = SequenceModel(1, alphabet=moments + durations, **QUICK).fit([moments + durations])
    loaded = reopened(model, tmp_path).classes_.tolist()
    assert (loaded, list(map(str, loaded))) == (
        moments + durations,
        list(map(str, moments + durations)),
    )
    assert (loaded[0] + pd.Timedelta(days=180)).utcoffset() == dt.timedelta(hours=2)  # still Paris


def test_a_save_removes_what_a_killed_one_left_but_not_a_running_ones(tmp_path):
    (tmp_path / ".model.blsm.0123abcd.tmp").write_text("half")
    with replacing(tmp_path / "model.blsm") as running:
        SequenceModel(1, **QUICK).fit(TEXT).save(tmp_path / "model.blsm")
        assert sorted(os.listdir(tmp_path)) == [os.path.basename(running.name), "model.blsm"]
    assert os.listdir(tmp_path) == ["model.blsm"]


@pytest.mark.parametrize("symbol", [enum.IntEnum("Colour", "RED").RED, (object(),), (np.nan,)])
def test_a_symbol_that_cannot_be_stored_is_refused_before_writing(tmp_path, symbol):
    with pytest.raises(ValueError, match=r"cannot save.*nothing was written"):
        SequenceModel(1, **QUICK).fit([[symbol, "a"]]).save(tmp_path / "model.blsm")
    assert not os.listdir(tmp_path)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError("No space left on device")

    (tmp_path / "model.blsm").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        SequenceModel(1, **QUICK).fit(TEXT).save(tmp_path / "model.blsm")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_saving_needs_a_fit_and_a_folder(tmp_path):
    with pytest.raises(NotFittedError):
        SequenceModel().save(tmp_path / "model.blsm")
    with pytest.raises(FileNotFoundError, match="folder does not exist"):
        SequenceModel(1, **QUICK).fit(TEXT).save(tmp_path / "absent" / "model.blsm")


@given(st.data())
def test_a_truncated_or_changed_file_is_refused(folder, data):
    content = bytearray((folder / "sequence.blsm").read_bytes())
    place = data.draw(st.integers(0, 30) | st.integers(0, len(content) - 1))
    if data.draw(st.booleans()):
        del content[place:]
    else:
        content[place] ^= data.draw(st.integers(1, 255))
    (folder / "bad.blsm").write_bytes(content)
    with pytest.raises(ValueError, match=r"damaged|not a pyblsm model|newer"):
        pyblsm.load(folder / "bad.blsm")


def test_a_newer_file_is_refused(folder):
    content = bytearray((folder / "sequence.blsm").read_bytes())
    struct.pack_into("<I", content, 8, container.VERSION + 1)
    (folder / "newer.blsm").write_bytes(content)
    with pytest.raises(ValueError, match="Upgrade pyblsm"):
        pyblsm.load(folder / "newer.blsm")


@settings(max_examples=200)
@given(st.data())
def test_wrong_contents_under_a_right_checksum_never_crash(folder, data):
    name, new = data.draw(
        st.sampled_from(
            [("sequence", TEXT), ("ep", TEXT), ("context", FRAME), ("interaction", FRAME)]
        )
    )
    with open(folder / f"{name}.blsm", "rb") as file:
        content, arrays = container.read(file)
    key = None
    numbers = st.sampled_from([-1, 0, 1, 3, 1000, 2**31 - 1])
    if data.draw(st.booleans()):
        engine = content["engine"]
        innermost = engine["solution"] if name == "ep" else engine["chains"][0]
        part = data.draw(st.sampled_from([content, content["data"], engine, innermost]))
        key = data.draw(st.sampled_from(sorted(set(part) - {"column_names", "n_columns"})))
        part[key] = data.draw(numbers | st.sampled_from([None, "a", [], 1.5]))
    else:
        number = data.draw(st.integers(0, len(arrays) - 1))
        if data.draw(st.booleans()):
            arrays[number] = arrays[number][1:]
        elif arrays[number].size:
            place = data.draw(st.integers(0, arrays[number].size - 1))
            arrays[number].flat[place] = np.array(data.draw(numbers)).astype(arrays[number].dtype)
    container.write(folder / "bad.blsm", content, arrays)
    try:
        model = pyblsm.load(folder / "bad.blsm")
    except ValueError as error:
        assert "damaged" in str(error) or (key == "version" and "Upgrade" in str(error))
    else:
        np.testing.assert_allclose(model.resume(2).predict_proba(new).sum(axis=1), 1)


@pytest.mark.parametrize("stop_after", [1, 2, 5])
def test_a_checkpoint_continues_to_the_same_draws(tmp_path, monkeypatch, sampler, stop_after):
    path, model = tmp_path / "checkpoint", SequenceModel(3, sampler=sampler, **QUICK)

    def three_iterations(self, run):
        if run.iteration == 3 * stop_after:
            raise KeyboardInterrupt
        return 3

    def fit(model, text, **settings):
        fit_with_checkpoints(model, start_fit(model, text, None, Extras()), path, **settings)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(SegmentSizer, "next", three_iterations)
        fit(model, TEXT, every=1000, proceed=False)
    with pytest.raises(ValueError, match="other data"):
        fit(model, TEXT[::-1], every=0, proceed=True)
    with pytest.raises(ValueError, match=r"other settings \(order\)"):
        fit(SequenceModel(2, sampler=sampler, **QUICK), TEXT, every=0, proceed=True)
    fit(model, TEXT, every=0, proceed=True)
    assert_same_draws(model, SequenceModel(3, sampler=sampler, **QUICK).fit(TEXT), TEXT)
