"""The report as a page and as a picture."""

import base64
import re

import numpy as np
import pytest

import nhpp_lab as nl
from tests.analysis.test_analyse import SETS, report


@pytest.mark.parametrize("name", SETS)
def test_the_page_stands_alone_and_has_no_scientific_notation(name):
    found = report(name)
    page = found.to_html()
    image = re.search(r'src="data:image/png;base64,([^"]+)"', page)[1]
    text = page.replace(image, "")
    assert base64.b64decode(image).startswith(b"\x89PNG")
    assert not re.search(r"https?:|<script|<link|\de[-+]\d|\bnan\b|\binf\b", text)
    assert all(f"<h2>{step}</h2>" in text for step in ("Data", "Fit", "Checks", "Method"))
    assert text.index(found.sentences["Answer"][:30]) < text.index("<img") < text.index("Rue")


@pytest.mark.parametrize("name", ["coal", "valve_seats", "us_births"])
def test_the_picture_has_the_data_the_rate_and_the_forecast(name):
    found = report(name)
    ax = nl.plot(found)
    lines = {line.get_gid(): line.get_xydata() for line in ax.lines}
    assert {"observed", "fitted rate", "95% band"} < set(ax.get_legend_handles_labels()[1])
    assert np.nanmax(lines["forecast"][:, 0]) == pytest.approx(found.forecast.until)
    t, rate = lines["model"][~np.isnan(lines["model"][:, 0])].T
    units = found.data.spans.watched(t.clip(1e-9))
    assert np.trapezoid(rate * units, t) == pytest.approx(found.data.n_events, rel=0.1)


def test_a_users_text_stays_text():
    nasty = "<script>$a_$</script>"
    systems = nl.simulate(nl.Homogeneous(0.3), end=100, paths=6, rng=0)
    named = {f"{nasty}{i}": nl.Events(x.times, 100, unit=nasty) for i, x in enumerate(systems)}
    fleet = nl.Fleet(named, name=nasty, covariates={nasty: [nasty, "b"] * 3})
    found = nl.analyse(fleet, until=120, rng=0)
    for page in (found.to_html(), found._repr_html_()):
        assert "<script" not in page
        assert page.count("&lt;script&gt;$a_$") > 8


def test_a_page_replaces_an_earlier_report_and_no_other_file(tmp_path):
    path, other = tmp_path / "report.html", tmp_path / "data.csv"
    report("coal").to_html(path)
    report("tandem").to_html(str(path))
    assert path.read_text(encoding="utf-8") == report("tandem").to_html()
    other.write_text("time\n1\n")
    with pytest.raises(nl.DataError, match="not a report"):
        report("coal").to_html(other)
    with pytest.raises(nl.DataError, match="Cannot write"):
        report("coal").to_html(tmp_path / "none" / "report.html")
    assert other.read_text() == "time\n1\n"


def test_the_page_says_how_a_file_was_read():
    data = nl.read(b"Date\n2025-03-09\n2025-05-01\n", start="2025-01-01", end="2026-01-01")
    page = nl.analyse(data, rng=0).to_html()
    assert "holds dates of events" in page
    assert "<td>Thu 2025-05-01</td>" in page
