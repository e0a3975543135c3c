"""Fits beside surpyval, reliability and pysrat; and whether our inference agrees with surpyval."""

from functools import partial
from typing import Any

import numpy as np
from pysrat.data.nhpp import NHPPData
from pysrat.nhpp.models import ExponentialNHPP, TruncatedLogisticNHPP
from reliability.Repairable_systems import reliability_growth
from scipy import stats
from surpyval import recurrent
from timing import report

import nhpp_lab as nl


def rows(data: nl.Events) -> dict[str, Any]:
    """Return events as surpyval takes them: a last row with c=1 ends the watching."""
    if data.stopped_at_event:
        return {"x": data.times}
    return {"x": np.append(data.times, data.end), "c": np.append(np.zeros(len(data), int), 1)}


def against_surpyval(truth: nl.Model, peer: Any, events: int) -> None:
    data, family = nl.simulate(truth, end=10, events=events, rng=0), type(truth)

    def ours() -> nl.Fit:
        return nl.fit(nl.Events(data.times, end=10), family)

    theirs = partial(peer.fit, **rows(data))
    assert np.isclose(ours().model.intensity(5), theirs().iif(5), rtol=1e-3)
    report(f"{family.__name__}, {events:,} events; surpyval", ours, theirs, rounds=51)
    if events < 1000:  # a lone call this short mostly waits for the caches that the peer emptied
        loops = (lambda job=job: [job() for _ in range(20)] for job in (ours, theirs))
        report("The same, 20 fits in a row", *loops)


def against_pysrat(truth: nl.Model, peer: Any) -> None:
    counts = np.histogram(nl.simulate(truth, end=111, rng=0).times, np.arange(112))[0]

    def ours() -> nl.Fit:
        return nl.fit(nl.Counts(counts), type(truth))

    def theirs() -> Any:
        data = NHPPData.from_intervals(counts=counts)
        return peer().fit(data, reltol=1e-12, abstol=1e-9, maxiter=100_000)

    assert abs(ours().loglik - theirs().llf_) < 1e-6
    report(f"{type(truth).__name__}, 111 counts; pysrat", ours, theirs, rounds=51)


def against_reliability() -> None:
    times = nl.simulate(nl.PowerLaw(1, 1.5), events=50, rng=0).times
    quiet = {"show_plot": False, "print_results": False}
    theirs = partial(reliability_growth, times=times, model="Crow-AMSAA", **quiet)

    def ours() -> nl.Fit:
        return nl.fit(nl.Events(times), nl.PowerLaw)

    assert np.allclose(list(ours().params.values()), [theirs().Lambda, theirs().Beta])
    report("PowerLaw, 50 events; reliability", ours, theirs, rounds=51)


def differences(data: nl.Events) -> dict[str, float]:
    """Return the largest relative difference from surpyval, for each quantity."""
    fit, peer, t = nl.fit(data, nl.PowerLaw), recurrent.CrowAMSAA.fit(**rows(data)), data.end / 2
    end, now = None if data.stopped_at_event else data.end, nl.mtbf(fit, dispersion=1)
    pairs = {
        "log-likelihood": (fit.loglik, peer.log_likelihood),
        "Wald interval for β": (
            nl.intervals(fit, method="wald", dispersion=1).iloc[1, 1:],
            peer.param_cb("beta"),
        ),
        "band for m": (
            nl.band(fit, method="wald", dispersion=1, at=t).table.iloc[0, 2:],
            peer.cif_cb([t]),
        ),
        "band for λ": (
            nl.band(fit, curve="intensity", method="wald", dispersion=1, at=t).table.iloc[0, 2:],
            peer.iif_cb([t]),
        ),
        "Crow's bounds": ([now.lower, now.upper], peer.mtbf_cb([data.end], method="crow")),
        "Laplace": (nl.trend_test(data).pvalue, recurrent.laplace(data.times, T=end).p_value),
        "MIL-HDBK-189": (
            nl.trend_test(data, method="mil_hdbk_189").pvalue,
            recurrent.mil_hdbk_189c(data.times, T=end).p_value,
        ),
        "Cramér–von Mises, with the plain β": (
            stats.cramervonmises(nl.residuals(fit).times, "uniform").statistic,
            peer.cramer_von_mises(n_boot=2).statistic,
        ),
    }
    return {name: np.abs(np.ravel(a) / np.ravel(b) - 1).max() for name, (a, b) in pairs.items()}


def growth_differences(data: nl.Events) -> dict[str, float]:
    fit, peer = nl.fit(data, nl.GoelOkumoto), recurrent.GoelOkumoto.fit(**rows(data))
    costs = {"test_cost": 1, "fix_cost": 1, "field_cost": 11}
    pairs = {
        "faults left": (nl.faults_left(fit).estimate, peer.remaining_faults(10)),
        "time to an intensity": (
            nl.time_to_intensity(fit, 0.1).estimate,
            peer.time_to_intensity(0.1),
        ),
        "release time": (
            nl.release_time(fit, **costs).estimate,
            peer.release_time(**costs)["time"],
        ),
    }
    return {name: np.abs(a / np.ravel(b) - 1).max() for name, (a, b) in pairs.items()}


if __name__ == "__main__":
    stops = [{"end": 10}, {"events": 30}] * 5
    found = [differences(nl.simulate(nl.PowerLaw(1, 1.3), rng=i, **s)) for i, s in enumerate(stops)]
    found += [
        growth_differences(nl.simulate(nl.GoelOkumoto(100, 0.3), end=10, rng=i)) for i in range(5)
    ]
    for name in found[0] | found[-1]:
        worst = max(row.get(name, 0) for row in found)
        print(f"- {name}: within {worst:.0e} of surpyval")
    against_surpyval(nl.PowerLaw(1, 1.5), recurrent.CrowAMSAA, 50)
    against_surpyval(nl.PowerLaw(1, 1.5), recurrent.CrowAMSAA, 100_000)
    against_surpyval(nl.LogLinear(0, 0.1), recurrent.CoxLewis, 50)
    against_reliability()
    against_pysrat(nl.GoelOkumoto(500, 0.03), ExponentialNHPP)
    against_pysrat(nl.InflectionS(480, 0.07, 4), TruncatedLogisticNHPP)
