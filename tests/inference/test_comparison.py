"""The ranking of models by AIC and BIC."""

import pytest

import nhpp_lab as nl
from tests.helpers import MyPower, printed

RATS = nl.load("rat_tumours")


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


def test_a_comparison_counts_the_effects():
    table = nl.compare(
        RATS, [nl.PowerLaw, nl.Homogeneous], covariates=["treated"], frailty="system"
    )
    assert table["parameters"].tolist() == [3, 4]
    assert table["aic"].tolist() == pytest.approx([6 + 2 * 892.12196, 8 + 2 * 891.85815])


def test_the_errors_are_those_of_score():
    data = nl.load("tandem")
    table = nl.compare(data, [nl.PowerLaw, nl.GoelOkumoto]).set_index("model")
    scored = nl.score(nl.fit(data, nl.GoelOkumoto).model, data)
    assert table.loc["GoelOkumoto", ["mse", "rmse"]].tolist() == pytest.approx(
        [scored.mse, scored.rmse]
    )


def test_another_criterion_ranks_by_itself_and_has_no_aic():
    table = nl.compare(nl.load("mosul_power"), [nl.Homogeneous, nl.PowerLaw], criterion="mpe")
    assert table.columns.tolist() == ["model", "parameters", "mse", "rmse", "mpe", "reason"]
    assert table.loc[0, ["model", "mpe"]].tolist() == ["PowerLaw", printed("0.436096")]


def test_a_criterion_that_no_family_could_use_is_refused_at_once():
    with pytest.raises(nl.DataError, match="least_squares"):
        nl.compare(RATS, criterion="least squares?")
