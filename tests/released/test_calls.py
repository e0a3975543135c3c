"""Each recorded call gives the numbers that it gave, or raises what it raised."""

import re

import pytest

from tests.released.observe import cases, differences, outcome

# Calls whose recorded result was wrong, or was a refusal that has since been lifted. Each has its
# reason here, and a test of the right answer elsewhere. The recording stays as it is.
CORRECTED = {
    "nl.intervals(nl.fit(timed, Pieces), method='exact', replications=39, rng=1)": "now exists",
    "nl.intervals(nl.fit(counts, nl.GoelOkumoto, criterion='least_squares'))": "now a bootstrap",
    "use(nl.widgets.WaitingTime()).result": "at a wait of 0 it compared a curve with itself",
}

# Calls of which only a part was wrong: a pattern for the calls, one for that part, and the reason.
LIMITS = r"\.(lower|upper|method|chance_of_none)\b"
MENDED = [
    (r"method='bootstrap'", LIMITS, "percentiles repeated the estimate's bias"),
    (r"forecast\(|time_to_intensity\(|release_time\(|MovingCut", LIMITS, "it rested on them"),
    (r"time_to_next\(", rf"{LIMITS}|\.estimate", "so did the median wait"),
    (r"analyse\(|Workbench", rf"\.([fF]orecast|Fit){LIMITS}", "so did its forecast; and 'auto'"),
    (r"analyse\(|Workbench", r"tables\.(Models|Checks)", "it tries more models, and more checks"),
    (r"^nl.intervals\(nl.fit\(timed, nl.PowerLaw\), level", LIMITS, "'auto' is exact there"),
    (r"(mtbf|faults_left)\(nl.fit\((stopped|mixed)", LIMITS, "the last event biased the profile"),
    (r"(mtbf|band)\(nl.fit\(timed, Pieces", LIMITS, "Wald's method failed in a quiet piece"),
    (r"(stopped|mixed), method='likelihood_ratio'", r"statistic|pvalue", "it rejected too often"),
]


@cases("calls.json")
def test_a_call_gives_what_it_gave(release, key, old):
    new = outcome(release, key)
    if key in CORRECTED:
        assert list(differences(old, new)), "The call gives its recorded result: hold it again."
    elif "raises" in old:
        assert set(old["raises"]) <= set(new.get("raises", [])), new
    else:
        assert "raises" not in new, new
        mended = [part for calls, part, _ in MENDED if re.search(calls, key)]
        changes = differences(old, new)
        assert [
            x for x in changes if not any(re.search(p, x.split(" was ")[0]) for p in mended)
        ] == []


@pytest.mark.parametrize(
    "later", [{"a": [1.0001, "inf"]}, {"a": [1.0, 1e300]}, {"a": [1.0]}, {"b": [1.0, "inf"]}]
)
def test_a_changed_result_is_noticed(later):
    old = {"a": [1.0, "inf"]}
    assert list(differences(old, later))
    assert not list(differences(old, {"a": [1.000001, "inf"], "added": 0}))
