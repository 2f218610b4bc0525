import dataclasses

import numpy as np
import pytest

from pyblsm import Fixed, InverseGamma, Prior, SequenceModel

from oracle import QUICK


@pytest.mark.parametrize(
    "scales", [Fixed(6, decay=1), Fixed([6, 3, 2]), Fixed(np.array([6, 3, 2]))]
)
def test_fixed_scales_stay_where_they_are_put(sampler, scales):
    model = SequenceModel(3, prior=Prior("cauchy", scales), sampler=sampler, **QUICK).fit("abba")
    np.testing.assert_allclose(model.scales_, np.tile([5, 6, 3, 2], (2, 10, 1)))


def test_the_papers_prior():
    assert Prior.paper("cauchy") == Prior("cauchy", InverseGamma(0.25, 0.1, decay=1))


def test_the_prior_that_was_used_gives_the_same_fit(family):
    model = SequenceModel(3, prior=family, **QUICK).fit("abba")
    assert model.prior_.intercept_scale == {"gaussian": 10, "cauchy": 5}[family]
    again = SequenceModel(3, prior=model.prior_, **QUICK).fit("abba")
    np.testing.assert_array_equal(again.scales_, model.scales_)


def test_priors_are_frozen_values():
    assert len({Prior("cauchy", Fixed([1, 2])), Prior("cauchy", Fixed((1.0, 2.0)))}) == 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        Fixed(1).value = 2
