"""Generated sequences against the exact joint predictive distribution."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import log_softmax, softmax

from pyblsm import START, Fixed, Prior, SequenceModel

from oracle import FITS, draw_logits


def test_one_draw_of_the_coefficients_holds_along_a_sequence():
    model = SequenceModel(0, random_state=0).fit("ab" * 10)
    shares = [model.generate(200, random_state=seed).count("b") / 200 for seed in range(300)]
    # The probability is very nearly Beta(10, 10), and so the count beta-binomial.
    assert np.std(shares) == pytest.approx(stats.betabinom(200, 10, 10).std() / 200, rel=0.15)
    assert model.generate(50, random_state=1) == model.generate(50, random_state=1)


@pytest.mark.slow
@pytest.mark.parametrize(("sampler", "family"), FITS[2:])
def test_short_sequences_agree_with_importance_sampling(sampler, family):
    """After "ba", they match a group in part more than once, and repeat patterns never seen."""
    prior, train, n = Prior(family, Fixed(2 if family == "gaussian" else 1), 1), [0, 1, 1], 2000
    outcomes = [[*map(int, f"{number:04b}")] for number in range(16)]

    def histories(sequence):
        padded = [START] * 2 + sequence
        return [padded[i : i + 2] for i in range(len(sequence))]

    rows = histories(train) + [row for each in outcomes for row in histories([1, 0, *each])[2:]]
    logits = draw_logits(prior, rows, 2, 2, 100_000, np.random.default_rng(0))[1]
    logs = log_softmax(logits, axis=2)[:, np.arange(len(rows)), np.append(train, outcomes)]
    expected = softmax(logs[:, :3].sum(axis=1)) @ np.exp(logs[:, 3:].reshape(-1, 16, 4).sum(axis=2))

    model = SequenceModel(2, prior=prior, sampler=sampler, draws=2000, random_state=0).fit(train)
    rng = np.random.default_rng(0)
    drawn = [outcomes.index(model.generate(4, context=[1, 0], random_state=rng)) for _ in range(n)]
    assert stats.chisquare(np.bincount(drawn, minlength=16), n * expected).pvalue > 0.001
