import numpy as np
import pytest
import scipy

import nhpp_lab as nl
from nhpp_lab.search import minimize
from nhpp_lab.search.settings import NAMED


def bowl(points):
    return (points**2).sum(axis=1)


@pytest.mark.parametrize("name", NAMED)
def test_the_first_generation_is_uniform_on_it(name):
    options = {"individuals": 400, "generations": 1, "keep_populations": True}
    search = NAMED[name](first_box=[(2, 3), (4, 9)], **options)  # the second juts out of the box
    first = minimize(bowl, [(-5, 5)] * 2, optimizer=search, rng=1).populations[0]
    for shares in (first - [2, 4]).T:
        assert -1e-4 < shares.min() < shares.max() < 1 + 1e-4
        assert scipy.stats.kstest(shares, "uniform").pvalue > 1e-5


@pytest.mark.parametrize(
    "box", [[(0, 1)], [(6, 7), (0, 1)], [(1, 0), (0, 1)], [0, 1], [(0, np.inf)]]
)
def test_a_wrong_one_is_refused(box):
    with pytest.raises(nl.DataError, match="first_box|bounds"):
        minimize(bowl, [(-5, 5)] * 2, optimizer=nl.search.PSO(first_box=box))
