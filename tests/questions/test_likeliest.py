"""The likeliest few symbols, rare symbols, and scoring without a table of cases x classes."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyblsm
from pyblsm import END, OTHER, ContextClassifier, Evaluation, NestedSequenceModel, SequenceModel
from pyblsm._softmax import predictor
from pyblsm._softmax.training import sequences
from pyblsm._support import limits

from oracle import QUICK

RNG = np.random.default_rng(0)
TEXT = "".join(RNG.choice(["ab", "cab", "cc", "bd"], 60))
MODEL = SequenceModel(3, sampler="ep", random_state=0).fit(TEXT)


def test_perplexity_leaves_the_tuple_as_it_was():
    log_loss, _, _ = found = MODEL.evaluate(TEXT)
    assert found.perplexity == pytest.approx(np.exp(log_loss))


@pytest.mark.parametrize("effects", [(), ("position", "recent", "lags")])
def test_blocks_change_nothing(effects, monkeypatch):
    model = SequenceModel(2, effects=effects, sampler="ep").fit([list(TEXT[:70]), list(TEXT[70:])])

    def answers():
        several = [list(TEXT[:9]), [], list(TEXT[20:50])]
        yield from (model.predict_proba(several), model.predict_interval(several))
        yield from (model.score_samples(several), model.predict_top(several, 2)[1])
        yield model.predict_proba(TEXT[:9], context=TEXT[30:50])
        yield model.gap_proba([[*TEXT[:20], None, "a"], [None, "b"]])

    together = list(answers())
    monkeypatch.setattr(predictor, "BLOCK_NUMBERS", 9)
    monkeypatch.setattr(sequences, "PAST_NUMBERS", 25)
    for found, expected in zip(answers(), together, strict=True):
        assert_allclose(found, expected, rtol=1e-5)


def test_scoring_holds_no_table_of_cases_by_classes():
    model = SequenceModel(1, sampler="ep").fit(np.arange(800) % 400)
    test = RNG.integers(400, size=50_000)
    tracemalloc.start()
    model.evaluate(test), model.predict(test)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 400 * len(test) / 10


def test_a_table_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "machine_memory", lambda: 2**23)
    model = SequenceModel(0, alphabet=range(200), sampler="ep").fit([0, 1, 2])
    for method in (model.predict_proba, model.predict_interval):
        with pytest.raises(ValueError, match=r"for each of 20,000 cases.*Pass fewer"):
            method([0] * 20_000)
    assert model.evaluate([0] * 20_000).n_cases == 20_000


def test_rare_and_new_symbols_are_one_class(tmp_path):
    words = [["the", "cat", "sat"], ["the", "dog", "sat"], ["the", "emu", None, "sat"]]
    model = SequenceModel(2, min_count=2, end=True, **QUICK).fit(words)
    assert model.classes_.tolist() == ["sat", "the", OTHER, END]
    pooled = [["the", "?", "sat"], ["the", "?", "sat"], ["the", "?", None, "sat"]]
    by_hand = SequenceModel(2, alphabet=["sat", "the", "?"], end=True, **QUICK).fit(pooled)
    model.save(tmp_path / "model")
    for each in (model, pyblsm.load(tmp_path / "model")):
        assert each.score([["the", "yak", "sat"]]) == by_hand.score(pooled[:1])
        assert each.score([["the", OTHER, "sat"]]) == by_hand.score(pooled[:1])
    assert "<other>" in model.rules()["label"].tolist()


def mostly_rare(seed):
    """A rare word is the likeliest after "a", and "a" after anything else."""
    rng = np.random.default_rng(seed)
    words = [rng.choice([f"{seed}-{n}", "b", "c"], p=[0.6, 0.3, 0.1]).item() for n in range(160)]
    return [[each for word in words[n::40] for each in ("a", word)] for n in range(40)]


@pytest.fixture(params=["softmax", "nested"])
def pooling(request):
    options = {"min_count": 2, "end": True, "effects": (), "random_state": 0}
    if request.param == "softmax":
        return SequenceModel(1, sampler="ep", **options).fit(mostly_rare(0))
    return NestedSequenceModel(1, **options).fit(mostly_rare(0))


@pytest.mark.parametrize("n", [1, 2, 4, 99])
def test_other_is_not_among_the_likeliest(pooling, n):
    new, offered = mostly_rare(1), pooling.classes_ != OTHER
    assert pooling.classes_[pooling.predict_next([["a"]]).argmax()] is OTHER
    assert pooling.suggest([["a"]], n).index[0] == "b"
    table = pooling.predict_proba(new)[:, offered]
    best = np.argsort(-table, axis=1, kind="stable")[:, :n]
    symbols, chances = pooling.predict_top(new, n)
    assert symbols.tolist() == pooling.classes_[offered][best].tolist()
    assert_allclose(chances, np.take_along_axis(table, best, axis=1))


def test_a_pooled_symbol_is_an_error_and_is_counted(pooling):
    new = [["a", "b", "a", "rare"], ["a", "rare", "a", None]]
    assert pooling.predict(new).tolist() == list("ababa") * 2
    found = pooling.evaluate(new, sample_weight=[1, 3])
    assert found.n_cases == 5 + 3 * 4
    assert (found.error_rate, found.other_share) == pytest.approx((8 / 17, 4 / 17))
    assert pickle.loads(pickle.dumps(found)).other_share == found.other_share
    assert repr(found).endswith(f", other_share={found.other_share})")


def test_an_evaluation_without_other_has_three_fields():
    assert MODEL.evaluate(TEXT).other_share is None
    assert repr(Evaluation(1.0, 0.5, 2)) == "Evaluation(log_loss=1.0, error_rate=0.5, n_cases=2)"


def test_min_count_counts_copies_and_keeps_a_declared_order():
    model = SequenceModel(1, alphabet=list("dcba"), min_count=3, tokens="characters", **QUICK)
    assert model.fit(["ab", "bc"], sample_weight=[3, 1]).classes_.tolist() == ["b", "a", OTHER]
    with pytest.raises(ValueError, match="'z' at position 1"):
        model.fit(["az", "aa"])
    with pytest.raises(ValueError, match="no symbol occurs that often"):
        model.fit("abcd")
    with pytest.raises(ValueError, match="min_count must be"):
        model.set_params(min_count=0).fit("abcd")


def test_generated_text_has_one_character_for_other():
    model = SequenceModel(1, min_count=2, sampler="ep").fit("a".join("bcdefghijklm"))
    assert set(text := model.generate(30, random_state=0)) == {"a", "\ufffd"}
    assert len(text) == model.evaluate(text).n_cases == 30


def test_predict_follows_a_subclass():
    class Contrary:
        def predict_proba(self, X, **keywords):
            return super().predict_proba(X, **keywords)[:, ::-1]

    model = type("Mine", (Contrary, SequenceModel), {})(1, **QUICK).fit("ab" * 20)
    assert "".join(model.predict("bab", context="a")) == "aba"
    model.set_params(min_count=2).fit("aaaaaaabbx")
    assert model.predict_proba("a").argmax() == 2 and model.predict("a").tolist() == ["b"]
    X, y = [[0], [1]] * 20, [0, 1] * 20
    assert type("Mine", (Contrary, ContextClassifier), {})(**QUICK).fit(X, y).score(X, y) == 0
