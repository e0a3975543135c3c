"""The manual's examples run, and each recorded call gives or raises what it did."""

import contextlib

import pytest

from tests.released.observe import cases, differences, outcome, run_cell

pytestmark = pytest.mark.released

# Calls whose recorded result was wrong, or was a refusal that has since been lifted. Each has its
# reason here, and a test of the right answer elsewhere. The recording stays as it is.
CORRECTED = {
    f"nl.fit({data}, Pieces, criterion='likelihood')": (
        "Independent rates had a covariance of about 1e-8, the rounding error of a numerical "
        "Hessian. It is 0, as tests/estimation/test_piecewise.py shows."
    )
    for data in ("timed", "stopped", "late", "pair", "mixed")
}
CORRECTED |= dict.fromkeys(
    [
        "nl.intervals(nl.fit(counts, nl.Homogeneous), method='profile')",
        "nl.intervals(nl.fit(counts, nl.Homogeneous), method='wald')",
        "nl.band(nl.fit(counts, nl.Homogeneous), at=[5, 12, 20], method='wald')",
        "nl.mtbf(nl.fit(counts, nl.Homogeneous), method='profile')",
    ],
    "The limits ignored clear overdispersion. See tests/estimation/test_dispersion.py.",
)
CORRECTED |= {
    f"nl.{curve}({data})": "Bounds from a few systems were too narrow. See tests/curves."
    for curve in ("mean_cumulative", "kernel_intensity")
    for data in ("pair", "mixed")
}
CORRECTED["nl.band(nl.fit(late, nl.PowerLaw), at=[5, 12, 20], method='wald')"] = (
    "It warned of an edge. The default now takes the posterior there, and no method warns."
)


@cases("calls.json")
def test_a_call_gives_what_it_gave(release, key, old):
    new = outcome(release, key)
    if key in CORRECTED:
        assert list(differences(old, new)), "The call gives its recorded result: hold it again."
    elif "raises" in old:
        assert set(old["raises"]) <= set(new.get("raises", [])), new
    else:
        assert "raises" not in new, new
        assert list(differences(old, new)) == []


@cases("manual.json")
@pytest.mark.filterwarnings("ignore::nhpp_lab.ResultWarning")
def test_the_examples_of_a_page_run(release, key, old, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for source, raises in old:
        with pytest.raises((ValueError, AssertionError)) if raises else contextlib.nullcontext():
            run_cell(source, names)


@pytest.mark.parametrize(
    "later", [{"a": [1.0001, "inf"]}, {"a": [1.0, 1e300]}, {"a": [1.0]}, {"b": [1.0, "inf"]}]
)
def test_a_changed_result_is_noticed(later):
    old = {"a": [1.0, "inf"]}
    assert list(differences(old, later))
    assert not list(differences(old, {"a": [1.000001, "inf"], "added": 0}))
