"""Poisson and negative binomial regression, against reference values and statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

import nhpp_lab as nl

RATS, SHIPS, VANS = map(nl.load, ["rat_tumours", "ship_damage", "van_deaths"])


def assert_digits(found, printed):
    """`printed` is text, and the value must round to it."""
    digits = len(printed.split(".")[1])
    assert f"{found:.{digits}f}" == printed


@pytest.mark.parametrize(
    ("data", "family", "options", "printed"),
    [
        (
            RATS,
            nl.Homogeneous,
            {},
            {"rate": "0.0488525", "treated": "-0.764156", "se": "0.15028", "loglik": "-900.15936"},
        ),
        (
            RATS,
            nl.Homogeneous,
            {"frailty": "system"},
            {
                "treated": "-0.761729",
                "se": "0.20967",
                "frailty_variance": "0.255685",
                "loglik": "-892.12196",
            },
        ),
        (
            RATS,
            nl.PowerLaw,
            {},
            {"beta": "1.050882", "treated": "-0.763597", "loglik": "-899.90222"},
        ),
        (
            RATS,
            nl.PowerLaw,
            {"frailty": "system"},
            {"beta": "1.051567", "frailty_variance": "0.25588", "loglik": "-891.85815"},
        ),
        (VANS, nl.Homogeneous, {}, {"law": "-0.616653", "se": "0.09498", "loglik": "-501.44679"}),
        (
            VANS,
            nl.LogLinear,
            {},
            {"law": "-0.269566", "se": "0.10897", "beta": "-0.003469", "loglik": "-478.40766"},
        ),
    ],
)
def test_reference_values(data, family, options, printed):
    (name,) = data.covariates
    fit = nl.fit(data, family, covariates=[name], **options)
    found = fit.params | {"se": fit.se[name], "loglik": fit.loglik}
    for key, text in printed.items():
        assert_digits(found[key], text)


def test_ship_damage_as_mccullagh_and_nelder():
    fit = nl.fit(SHIPS, nl.Homogeneous, covariates=["type", "built", "operated"])
    rate, *gammas = fit.params.values()
    printed = [
        "-0.54334",
        "-0.6874",
        "-0.07596",
        "0.32558",
        "0.69714",
        "0.81843",
        "0.45343",
        "0.38447",
    ]
    for found, text in zip([np.log(rate), *gammas], ["-6.4059", *printed], strict=True):
        assert_digits(found, text)
    assert list(fit.params)[1:3] == ["type[B]", "type[C]"]
    assert_digits(fit.se["operated[1975-79]"], "0.1183")
    assert_digits(fit.loglik, "-68.28077")
    assert_digits(nl.goodness_of_fit(fit, replications=19, rng=0).statistic, "38.695")
    assert_digits(nl.goodness_of_fit(fit, method="dispersion").statistic, "1.691")


def regression(seed, variance, rows=120, size=1.0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"x": rng.normal(50, 10, rows), "group": rng.choice(list("cab"), rows)})
    exposure = size * rng.uniform(0.5, 4, rows)
    design = np.c_[
        np.ones(rows),
        np.arange(rows) + 0.5,
        table["x"],
        table["group"] == "b",
        table["group"] == "c",
    ]
    means = exposure * np.exp(design @ [0, 0.005, 0.02, 0.4, -0.3])
    counts = rng.poisson(means * (rng.gamma(1 / variance, variance, rows) if variance else 1))
    return nl.Counts(counts, exposure=exposure, covariates=table), design


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", [nl.Homogeneous, nl.LogLinear])
@pytest.mark.parametrize("variance", [0, 0.4])
def test_it_agrees_with_statsmodels(seed, family, variance):
    data, design = regression(seed, variance)
    design = design if family is nl.LogLinear else np.delete(design, 1, axis=1)
    theirs = sm.Poisson(data.counts, design, exposure=data.exposure).fit(disp=False)
    if variance:
        peer = sm.NegativeBinomial(data.counts, design, exposure=data.exposure)
        theirs = peer.fit(np.append(theirs.params, 0.3), method="newton", disp=False)
    fit = nl.fit(data, family, covariates=["x", "group"], frailty="interval" if variance else None)
    assert fit.loglik == pytest.approx(theirs.llf, abs=1e-7)
    assert fit.aic == pytest.approx(theirs.aic, abs=1e-6)
    assert list(fit.params.values())[1:] == pytest.approx(theirs.params[1:], rel=1e-5)
    assert fit.cov.to_numpy()[1:, 1:] == pytest.approx(
        theirs.cov_params()[1:, 1:], rel=2e-3, abs=1e-9
    )
    ratios = fit.summary(dispersion=1).loc["group[b]", ["ratio_lower", "ratio_upper"]]
    assert ratios.tolist() == pytest.approx(
        np.exp(theirs.conf_int()[-2 - bool(variance)]), rel=1e-4
    )


@pytest.mark.parametrize("size", [1e3, 1e7])
def test_huge_counts_keep_their_digits(size):
    """Their Poisson part is then negligible, and the fit is that of a gamma regression."""
    data, design = regression(0, 0.05, size=size)
    gamma = sm.families.Gamma(sm.families.links.Log())
    theirs = sm.GLM(data.counts / data.exposure, design, gamma).fit(tol=1e-12)
    fit = nl.fit(data, nl.LogLinear, covariates=["x", "group"], frailty="interval")
    assert list(fit.params.values())[1:5] == pytest.approx(theirs.params[1:], rel=2e-3)
    assert fit.se["x"] == pytest.approx(theirs.bse[2], rel=0.1)


@settings(max_examples=15)
@given(st.floats(-6, 6), st.floats(-100, 100), st.floats(-4, 4))
def test_the_units_of_covariates_and_of_exposure_change_nothing(power, shift, other):
    data = regression(1, 0.2)[0]
    x = (data.covariates["x"] + shift) * 10**power
    again = nl.Counts(data.counts, exposure=data.exposure * 10**other, covariates={"x": x})
    one, two = (nl.fit(d, nl.LogLinear, covariates="x", frailty="interval") for d in (data, again))
    assert two.loglik == pytest.approx(one.loglik, abs=1e-6)
    assert two.se["x"] * 10**power == pytest.approx(one.se["x"], rel=1e-3)
