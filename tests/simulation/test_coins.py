import numpy as np
import pytest
from scipy import stats

import nhpp_lab as nl
from tests.helpers import Z


def test_equal_coins_are_binomial():
    flips = nl.flip_coins(nl.Homogeneous(2), end=2, slots=10)
    k = np.arange(len(flips.pmf))
    binomial = stats.binom.pmf(k, 10, 0.4)
    assert flips.pmf == pytest.approx(binomial)
    assert flips.distance == pytest.approx(np.maximum(binomial - stats.poisson.pmf(k, 4), 0).sum())


def test_unequal_coins():
    flips = nl.flip_coins(nl.PowerLaw(3000, 2), end=1, slots=10_000, rng=0)
    late = flips.chances[5000:]
    assert late.sum() == pytest.approx(2250)
    assert abs(flips.heads.counts[5000:].sum() - 2250) < Z * np.sqrt(np.sum(late * (1 - late)))


def test_a_slot_holds_one_event_at_most():
    with pytest.raises(nl.DataError, match="more slots"):
        nl.flip_coins(nl.Homogeneous(9), end=1, slots=3)
