"""Ordinary situations that training does not prepare a model for."""

import itertools

import numpy as np
import pytest

import pyblsm
from pyblsm import NestedSequenceModel

BOTH = pytest.mark.parametrize("effects", ["auto", ()], ids=["auto", "history"])


def fitted(data, *order, sample_weight=None, **settings):
    model = NestedSequenceModel(*order, random_state=0, n_jobs=1, **settings)
    return model.fit(data, sample_weight=sample_weight)


def spells(rng, n):
    """Long spells of 0, with short ones of 1 or 2."""
    lengths = rng.geometric([0.002, 0.06], (n // 500, 2)).ravel()
    kinds = np.column_stack([np.zeros(n // 500, int), rng.integers(1, 3, n // 500)])
    return kinds.ravel().repeat(lengths)


@BOTH
@pytest.mark.parametrize("weight", [1, 3])
def test_new_symbols_get_about_their_share(effects, weight, tmp_path):
    rng, shares = np.random.default_rng(weight), 1 / np.arange(1, 3001)
    train, test = rng.choice(3000, (2, 60, 25), p=shares / shares.sum())
    model = fitted(train, 2, alphabet=range(3000), effects=effects, sample_weight=[weight] * 60)
    model.save(tmp_path / "model")
    is_new = ~np.isin(np.arange(3000), train)
    for each in model, pyblsm.load(tmp_path / "model"):
        rows = each.predict_proba(test[:8])
        assert rows[:, is_new].sum(axis=1).mean() == pytest.approx(is_new[test].mean(), abs=0.07)
        np.testing.assert_allclose(rows.sum(axis=1), 1)


def test_a_new_symbol_is_likelier_once_it_has_come():
    songs = np.tile(np.random.default_rng(0).integers(40, size=(30, 6)), 5)
    model = fitted(songs, 2, alphabet=range(50))
    assert model.predict_next([45, 1, 2, 45, 1, 2])[45] > 100 * model.predict_next([1, 2])[45]


@BOTH
def test_an_unknown_past_gives_the_frequencies_after_what_is_known(effects):
    symbols = spells(np.random.default_rng(0), 30_000)
    model = fitted(symbols, 4, effects=effects)
    found = model.predict_proba([[0, 0]], from_start=False)
    for row, followers in zip(found, [symbols, symbols[1:][symbols[:-1] == 0]], strict=True):
        np.testing.assert_allclose(row, np.bincount(followers) / len(followers), rtol=0.15)
    low, high = model.predict_interval([[0, 0]], level=0.99, from_start=False)[0].T
    assert (low < found[0]).all() and (found[0] < high).all()
    np.testing.assert_allclose(model.forecast(None, 1, from_start=False)[0], found[0])


@BOTH
def test_with_gaps_it_beats_the_frequencies(effects):
    rng = np.random.default_rng(1)
    train, test = spells(rng, 30_000), spells(rng, 30_000)
    gappy = np.where(rng.random(len(test)) < 0.2, None, test).tolist()
    plain = -np.log(np.bincount(train) / len(train))[test].mean()
    assert fitted(train, 4, effects=effects).evaluate([gappy]).log_loss < 0.5 * plain


def test_what_a_missing_value_has_taught_is_kept():
    rng = np.random.default_rng(0)
    symbols = (rng.random(5000) < 0.05).astype(int).astype(object)
    gaps = np.arange(5, 4990, 25)
    symbols[gaps], symbols[gaps + 1] = None, 1
    assert fitted([symbols.tolist()], 2, effects=()).predict_next([0, None])[1] > 0.9


def longest_run(symbols):
    return max(len(list(run)) for _, run in itertools.groupby(symbols))


@pytest.mark.slow
def test_a_generated_run_ends_about_where_those_of_training_do():
    text = pyblsm.datasets.python_manual()
    model, prompt = fitted(text), "\n" + "=" * 40
    runs = [
        longest_run(model.generate(1000, context=prompt, random_state=seed)) for seed in range(40)
    ]
    assert max(runs) < 3 * longest_run(text)


def test_a_cycle_that_never_ended_in_training_goes_on():
    drawn = fitted("abc" * 60, 0, effects=["repeats"]).generate(
        400, context="abc" * 70, random_state=0
    )
    assert np.mean([a == b for a, b in zip(drawn, drawn[3:], strict=False)]) > 0.9


def test_ten_symbols_teach_the_effects_nothing():
    rng, gaps = np.random.default_rng(0), []
    for _ in range(15):
        train, test = rng.integers(5, size=10), rng.integers(5, size=200)
        models = (fitted(train, alphabet=range(5), effects=e) for e in (["repeats"], ()))
        gaps.append(np.subtract(*(model.evaluate(test).log_loss for model in models)))
    assert np.mean(gaps) < 0.12


@pytest.mark.parametrize(("n_symbols", "times"), [(100, 3), (500, 2), (300, 12)])
def test_the_tree_does_not_fit_chance(n_symbols, times):
    rng = np.random.default_rng(times)
    train = rng.permutation(np.arange(n_symbols).repeat(times)).reshape(20, -1)
    loss = fitted(train, 2).evaluate(rng.integers(n_symbols, size=(20, 100))).log_loss
    assert loss < 1.02 * np.log(n_symbols)


def test_the_tree_still_finds_kinds_of_rare_symbols():
    """Two kinds take turns. Each symbol comes about eight times."""
    train = np.random.default_rng(0).integers(150, size=(20, 120)) * 2 + np.arange(120) % 2
    model = fitted(train, 1, effects=())
    assert model.predict_next([train[0, 0]])[model.classes_ % 2 == 1].sum() > 0.85


@pytest.mark.parametrize(("length", "times"), [(60, 4), (250, 3)])
def test_a_short_prompt_recalls_a_verse(length, times):
    verse = np.random.default_rng(length).integers(20, size=length)
    prompts = [verse[start : start + 20] for start in range(3, length - 20, 9)]
    default, alone = (
        fitted(np.tile(verse, times), effects=e).evaluate(prompts, from_start=False).log_loss
        for e in ("auto", ())
    )
    assert default < alone + 0.25


def test_a_weight_is_so_many_copies_of_long_sequences_on_many_symbols():
    rng = np.random.default_rng(0)
    topics = (np.arange(700) // 35 + np.arange(3)[:, None]) % 6
    data, weights = 10 * topics + rng.zipf(1.5, topics.shape) % 10, [2, 1, 3]
    settings = {"effects": ["repeats", "recent", "position"]}
    weighted = fitted(data, 2, sample_weight=weights, **settings)
    copied = fitted(data.repeat(weights, axis=0), 2, **settings)
    np.testing.assert_allclose(weighted.predict_proba(data), copied.predict_proba(data), atol=1e-4)
