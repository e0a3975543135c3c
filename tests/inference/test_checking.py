import numpy as np
import pytest
from scipy import stats

import nhpp_lab as nl
from tests.estimation.test_published import HANDBOOK
from tests.helpers import ALPHA, KINDS, MODELS, MyPower, printed, restricted, samples


def test_the_handbooks_statistic():
    test = nl.goodness_of_fit(nl.fit(HANDBOOK, nl.PowerLaw), rng=0)
    assert test.statistic == printed("0.091")
    assert test.pvalue > 0.1


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("family", [nl.LogLinear, MyPower])
def test_statistics_against_scipy(kind, family):
    fit = nl.fit(samples(MODELS[1])[kind], family)
    residuals = nl.residuals(fit)

    def statistic(method):
        return nl.goodness_of_fit(fit, method=method, replications=19, rng=0).statistic

    if isinstance(fit.data, nl.Counts):
        counts, expected = fit.data.counts, np.diff(fit.model.mean(fit.data.edges))
        expected *= counts.sum() / expected.sum()
        assert statistic("auto") == pytest.approx(
            stats.power_divergence(counts, expected, lambda_=0)[0]
        )
        assert residuals.pearson @ residuals.pearson == pytest.approx(
            stats.chisquare(counts, expected)[0], rel=1e-5
        )
        return
    assert statistic("auto") == pytest.approx(
        stats.cramervonmises(residuals.times, "uniform").statistic
    )
    gaps = residuals.gaps[: len(residuals.times)]
    assert statistic("gaps") == pytest.approx(
        stats.cramervonmises(gaps / gaps.mean(), "expon").statistic
    )


@pytest.mark.parametrize("method", ["cramer_von_mises", "gaps"])
@pytest.mark.parametrize("stop", [{"end": 10}, {"events": 15}])
@pytest.mark.parametrize("truth", [nl.PowerLaw(1, 1.3), nl.LogLinear(0, 0.1)], ids=repr)
def test_pvalues_are_uniform_when_the_family_is_right(truth, stop, method):
    rng = np.random.default_rng(0)
    fits = [nl.fit(data, type(truth)) for data in nl.simulate(truth, paths=300, rng=rng, **stop)]
    ranks = [
        20 * nl.goodness_of_fit(fit, method=method, replications=19, rng=rng).pvalue for fit in fits
    ]
    assert (
        stats.chisquare(np.bincount((np.round(ranks).astype(int) - 1) // 4, minlength=5)).pvalue
        > ALPHA
    )


@pytest.mark.parametrize("family", [nl.Homogeneous, nl.PowerLaw, nl.LogLinear, nl.DelayedS])
@pytest.mark.parametrize("method", ["auto", "gaps"])
def test_smooth_models_are_rejected_on_clustered_earthquakes(family, method):
    fit = nl.fit(restricted("japan_quakes"), family)
    assert nl.goodness_of_fit(fit, method=method, replications=99, rng=0).pvalue == 0.01


def test_overdispersed_counts_are_rejected():
    fit = nl.fit(nl.Counts([20, 1, 18, 0, 25, 2]), nl.LogLinear)
    assert nl.goodness_of_fit(fit, replications=99, rng=0).pvalue == 0.01


def test_rounding_is_pointed_out():
    def note(data):
        return nl.goodness_of_fit(nl.fit(data, nl.Homogeneous), replications=19, rng=0).note

    smooth = nl.simulate(MODELS[0], end=10, rng=0)
    assert note(smooth) == ""
    assert "multiples of 0.1;" in note(nl.Events(smooth.times.round(1), end=10))
    assert "multiples of 1;" in note(nl.load("badush_mill"))


def test_a_saturated_model_cannot_be_tested():
    with pytest.raises(nl.DataError, match="2 against 2"):
        nl.goodness_of_fit(nl.fit(nl.Counts([5, 9]), nl.PowerLaw))


def test_compare_ranks_and_gives_reasons():
    table = nl.compare(nl.load("mosul_power")).set_index("model")
    assert table.index.tolist() == [
        "LogLinear",
        "Homogeneous",
        "PowerLaw",
        "DelayedS",
        "GoelOkumoto",
        "InflectionS",
    ]
    assert table.loc["PowerLaw", "aic"] == printed("314.1101")
    assert table["delta_bic"].min() == table["delta_aic"].iloc[0] == 0
    assert "0.59 of the window" in table.loc["GoelOkumoto", "reason"]
    assert nl.compare(nl.Events([], end=1), [MyPower])["reason"][0].startswith("MyPower needs")
