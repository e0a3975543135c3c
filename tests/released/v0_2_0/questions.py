"""What the recorder asked 0.2.0. The tests read the recordings, and not this file."""

from itertools import product

import nhpp_lab as nl

MODELS = {
    "nl.Homogeneous": "2",
    "nl.PowerLaw": "4, 0.8",
    "nl.LogLinear": "0.2, 0.05",
    "nl.GoelOkumoto": "60, 0.1",
    "nl.DelayedS": "50, 0.3",
    "nl.InflectionS": "50, 0.25, 1.5",
    "nl.Linear": "1, 0.1",
    "Pieces": "4, 0.5, 2",
    "Cycle": "0.7, 0.5, -0.3",
}
OWN = {
    "IntensityOnly": "5, 0.1",
    "WithMean": "6, 0.2",
    "WithInverse": "6, 0.2",
    "WithHints": "1.5, 11",
    "OneAtATime": "5, 0.9",
    "OneAtATimeNoMean": "5, 0.01",
    "Constant": "2",
    "Renamed": "4, 0.8",
    "Reshaped": "50, 0.3",
    "Extended": "0.5, 5",
    "Wave": "2, 0.6",
}
DATA = ["timed", "stopped", "late", "counts", "late_counts", "pair", "mixed"]
CRITERIA = ["likelihood", "least_squares", "log_least_squares", "mpe"]
FEW = "replications=39, rng=1"
COSTS = "test_cost=1, fix_cost=1, field_cost=8"
QUIET = "rng=1, progress=False"
GO, POWER = "nl.fit(timed, nl.GoelOkumoto)", "nl.fit(timed, nl.PowerLaw)"
WIDGETS = [f"nl.widgets.{name}()" for name in nl.widgets.__all__]

# One of each thing that a call can return. Its members, and their arguments, are recorded.
RESULTS = [
    *["timed", "counts", "mixed", "nl.catalog()", "nl.read(b'time\\n1\\n2\\n4')"],
    *[f"{family}({values})" for family, values in MODELS.items()],
    *[
        "Pieces",
        "Seasons",
    ],
    GO,
    "nl.fit(timed, nl.GoelOkumoto, optimizer=nl.search.PSO(generations=5), rng=1).search",
    "nl.score(nl.PowerLaw(4, 0.8), timed)",
    "nl.newton_steps(timed)",
    "nl.regress_counts(nl.Counts([3, 5, 4, 8, 9]))",
    "nl.mean_cumulative(mixed)",
    "nl.piecewise_mean(timed)",
    "nl.kernel_intensity(timed, bandwidth=2)",
    "nl.failure_probability(1, 10, c=4)",
    "nl.failure_probability(1, 10, c=4).posterior",
    "nl.failure_risk(5, b=2, c=4)",
    "nl.flip_coins(nl.Homogeneous(2), end=2, slots=20, rng=1)",
    "nl.thin(nl.DelayedS(50, 0.3), end=20, rng=1)",
    "nl.trend_test(timed)",
    f"nl.common_beta_test(pair, {FEW})",
    "nl.compare(timed)",
    f"nl.intervals({GO})",
    f"nl.band({GO})",
    f"nl.mtbf({POWER})",
    f"nl.residuals({GO})",
    f"nl.goodness_of_fit({GO}, {FEW})",
    f"nl.forecast({GO}, until=25, {FEW})",
    f"nl.time_to_next({GO}, {FEW})",
    f"nl.faults_left({GO}, {FEW})",
    f"nl.time_to_intensity({GO}, 0.2, {FEW})",
    f"nl.release_time({GO}, {COSTS}, {FEW})",
    "nl.posterior(timed)",
    "nl.posterior(timed, nl.PowerLaw).predict(until=25)",
    "nl.analyse(timed, model=nl.PowerLaw, rng=1)",
    f"nl.study(nl.PowerLaw(1, 1.5), events=[10, 20], replications=20, {QUIET})",
    f"nl.race(counts, nl.GoelOkumoto, runs=2, evaluations=200, train_until=14, {QUIET})",
    "nl.exercises.check('mosul_rate', ...)",
    "nl.search.minimize(bowl, [(-5, 5)], optimizer=nl.search.PSO(generations=5), rng=1)",
    "nl.rate_interval(holed)",
    "nl.fit(rats, nl.Homogeneous, covariates=['treated'], frailty='system')",
    f"nl.replacement_age(nl.fit(rising, nl.PowerLaw), repair=1, replace=5, {FEW})",
    *WIDGETS,
]


def data():
    yield from DATA
    yield from (f"nl.load({name!r})" for name in nl.catalog().index)
    for name in ["timed", "counts", "mixed"]:
        yield from [f"{name}.until(9)", f"{name}.cumulative()", f"len({name})"]
    yield from ["timed.binned(5)", "mixed['b']", "mixed[2]", "[len(system) for system in mixed]"]
    yield "nl.Events.from_gaps([9, 12, 11], end=70, start=2, unit='days')"
    yield "nl.Events.from_dates(['2021-04-03', '2021-05-01 14:30'], '2021-01-01', '2021-06-01')"
    yield "nl.Counts.from_cumulative([3, 7, 8], [1, 2, 4])"
    yield from ["nl.Events([-1, 2])", "nl.Events([1, 5], end=3)", "nl.Counts([1.5])"]
    yield from ["nl.load('none')", "nl.read('none.csv')"]
    yield r"nl.read(io.StringIO('Pump 7\n\nWeek;Faults\n2;5\n1;8\nTotal;13'))"
    yield r"nl.read(b'x;y\n1,5;7\n2,5;8', kind='gaps', column='x', decimal=',', end=9)"
    yield r"nl.read(b'date\n03/04/2021\n05/04/2021', dayfirst=True, start='2021-04-01')"
    yield r"nl.read(b'system,time,event\na,1,1\na,4,0\nb,2,1\nb,3,1\nb,5,0')"
    yield "nl.read(pd.DataFrame({'week': [1, 2, 3], 'cumulative faults': [4, 6, 7]}))"


def models():
    for family, values in (MODELS | OWN).items():
        model = f"{family}({values})"
        yield (
            f"[(m := {model}).intensity([0.5, 7]), m.mean([0.5, 7]), m.inverse_mean([1, 20]), "
            "m.expected(9, start=4), m.count_distribution(9, start=4).pmf(8), m.mean(3)]"
        )
        yield f"{model}.mean(np.inf)"
    yield from ["nl.PowerLaw(4, 0.8).replace(beta=2)", "nl.PowerLaw(-1, 2)", "nl.PowerLaw(1)"]
    yield "len({nl.PowerLaw(1, 2), nl.PowerLaw(alpha=1, beta=2), nl.PowerLaw(1, 3)})"
    yield from ["nl.Linear(1, -1).mean(5)", "Seasons(0.5, 0.01, 0.3, 0.2, 0.1, 0.4)"]


def fits():
    for family, name, criterion in product(MODELS, DATA, CRITERIA):
        yield f"nl.fit({name}, {family}, criterion={criterion!r})"
    for family, name in product(MODELS, ["rising", "empty"]):
        yield f"nl.fit({name}, {family})"
    for criterion, bounds in product(CRITERIA, ["{'a': (0, 45)}", "{'b': (0.01, 1)}"]):
        yield f"nl.fit(timed, nl.GoelOkumoto, criterion={criterion!r}, bounds={bounds})"
    yield "nl.fit(rising, nl.GoelOkumoto, bounds={'a': (0, 1000)})"
    yield from ["nl.fit(timed, Seasons)", "nl.fit(timed, nl.Periodic)", "nl.fit(timed, 'PowerLaw')"]
    for name in ["mosul_power", "musa_sys1", "tandem", "valve_seats"]:
        yield f"nl.compare(nl.load({name!r}))"
    for name in DATA:
        yield from (f"nl.score(nl.DelayedS(50, 0.3), {name}{x})" for x in ["", ", after=10"])
        yield from [f"nl.unbiased_beta({name})", f"nl.newton_steps({name}).model"]
    yield "dict(nl.score(nl.PowerLaw(4, 0.8), timed))"
    yield "nl.newton_steps(timed, guess=0.1).table[:3]"


def inference():
    cases = [("timed", family) for family in MODELS if family != "nl.Linear"]
    cases += product([*DATA[1:], "holed"], ["nl.Homogeneous", "nl.PowerLaw", "nl.GoelOkumoto"])
    for name, family in cases:
        fit = f"nl.fit({name}, {family})"
        for method in ["profile", "wald", "exact"]:
            yield f"nl.intervals({fit}, method={method!r})"
        yield f"nl.band({fit}, at=[5, 12, 20], method='wald')"
        yield from (f"nl.{answer}({fit}, method='profile')" for answer in ["mtbf", "faults_left"])
        yield f"nl.residuals({fit})"
    yield "nl.intervals(nl.fit(timed, nl.GoelOkumoto, bounds={'a': (0, 60)}), method='profile')"
    yield f"nl.intervals({POWER}, level=0.8, parameters=['beta'])"
    tests = ["laplace", "mil_hdbk_189", "lewis_robinson", "anderson_darling", "likelihood_ratio"]
    for name in DATA:
        yield from (f"nl.trend_test({name}, method={method!r})" for method in tests)
        yield from [f"nl.compare({name})", f"nl.posterior({name})", f"nl.rate_interval({name})"]
        yield f"nl.posterior({name}, nl.PowerLaw)"
    yield from ["nl.compare(rising)", "nl.compare(timed, [nl.Linear, Pieces, Cycle, WithMean])"]
    for belief in ["timed, prior_events=2, prior_time=3, level=0.9", "timed, nl.PowerLaw"]:
        yield f"nl.posterior({belief}).predict(until=25)"
    for options in ["method='mle'", "method='bayes', b=2", "c=4", "c=4, pooled=True"]:
        yield f"nl.failure_probability([0, 1], [5, 10], {options}).table"
    yield "nl.failure_risk(5, b=2, c=4, at=[0.1, 0.5])"


def effects():
    for frailty in [None, "system"]:
        yield f"nl.fit(rats, nl.PowerLaw, covariates=['treated'], frailty={frailty!r})"
    yield "nl.fit(rats, nl.Homogeneous, covariates=['treated']).at(treated=1).model"
    yield "nl.fit(vans, nl.LogLinear, covariates=['law'], frailty='interval')"
    yield "nl.fit(timed, nl.GoelOkumoto, fixed={'a': 50})"
    yield from ["nl.fit(nl.load('coal'), nl.ChangePoint)", "nl.fit(timed, nl.MusaOkumoto)"]


def curves():
    for name, curve in product(DATA, ["mean_cumulative", "piecewise_mean", "kernel_intensity"]):
        yield f"nl.{curve}({name})"
    for name, weighted in product(["nl.Counts([3, 5, 4, 8, 9])", "counts"], [False, True]):
        yield f"nl.regress_counts({name}, weighted={weighted})"
    for thing in ["timed", "counts", "mixed", GO, f"nl.band({GO})", f"nl.residuals({GO})"]:
        yield f"bool(nl.plot({thing}))"
    for show in ["intensity", "duane"]:
        yield f"bool(nl.plot({POWER}, show={show!r}, label='a'))"


def own_models():
    for family, values in OWN.items():
        model, fit = f"{family}({values})", f"fitted({family})"
        yield from [fit, f"nl.score({model}, mixed)"]
        yield f"nl.fit(counts, {family}, criterion='least_squares')"
        yield from (f"nl.intervals({fit}, method={method!r})" for method in ["profile", "wald"])
        yield from (f"nl.{name}({fit}, method='wald')" for name in ["mtbf", "faults_left"])
    for family in ["WithInverse", "OneAtATime"]:
        yield from (f"nl.fit(late, {family}, criterion={name!r})" for name in CRITERIA)
        yield f"nl.fit(mixed, {family})"


CALLS = [data, models, fits, inference, effects, curves, own_models]

# The controls that were set before each notebook was downloaded from the workbench.
WORKBENCH = {
    "example": {"example": "tandem"},
    "times": {"paste": "time\n9\n21\n32\n36\n43\n45\n50\n58\n63", "end": "70", "until": "90"},
    "counts": {"paste": "week;faults\n1;9\n2;7\n3;8\n4;4\n5;2\n6;1", "family": nl.GoelOkumoto},
    "fleet": {
        "paste": "system,time,event\na,1,1\na,5,1\na,7,1\na,8,1\na,9,0\n"
        "b,3,1\nb,6,1\nb,6.5,1\nb,7,0",
        "family": nl.PowerLaw,
    },
}
