"""What the recorder asked 0.1.0. The tests read the recordings, and not this file."""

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
METHODS = ["inversion", "order_statistics", "thinning"]
RULES = ["end=20", "events=12", "end=20, events=12"]
SEARCHES = ["PSO", "FPA", "RGA", "HFPA", "ABC", "DABC", "CGA", "MGA"]
WORDS = "scale period peak peaks bound jump jumps shape origin total limit breaks name".split()  # noqa: SIM905
FEW = "replications=39, rng=1"
COSTS = "test_cost=1, fix_cost=1, field_cost=8"
QUIET = "rng=1, progress=False"
BOX = "[(-5, 5), (-5, 5)]"
GO, POWER = "nl.fit(timed, nl.GoelOkumoto)", "nl.fit(timed, nl.PowerLaw)"
WIDGETS = [f"nl.widgets.{name}()" for name in nl.widgets.__all__]

# One of each thing that a call can return. Its members, and their arguments, are recorded.
RESULTS = [
    *["timed", "counts", "mixed", "nl.catalog()", "nl.read(b'time\\n1\\n2\\n4')"],
    *[f"{family}({values})" for family, values in MODELS.items()],
    *["Pieces", "Seasons", "nl.PowerLaw.parameters['beta']", "population()", "Drift()"],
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
    *WIDGETS,
    *["QuietSpell()", "Tally()", "Tally().panel"],
]


def data():
    yield from DATA
    yield from (f"nl.load({name!r})" for name in nl.catalog().index)
    for name in ["timed", "counts", "mixed"]:
        yield from [f"{name}.until(9)", f"{name}.cumulative()", f"len({name})"]
        yield f"pickle.loads(pickle.dumps({name})) == copy.deepcopy({name}) == {name}"
    yield from ["timed.binned(5)", "mixed['b']", "mixed[2]", "[len(system) for system in mixed]"]
    yield "nl.Events.from_gaps([9, 12, 11], end=70, start=2, unit='days')"
    yield "nl.Events.from_dates(['2021-04-03', '2021-05-01 14:30'], '2021-01-01', '2021-06-01')"
    yield "nl.Counts.from_cumulative([3, 7, 8], [1, 2, 4])"
    yield from ["nl.Events([-1, 2])", "nl.Events([1, 5], end=3)", "nl.Counts([1.5])"]
    yield from ["nl.load('none')", "nl.read('none.csv')", "nl.data.as_data([1, 2])"]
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
    yield "pickle.loads(pickle.dumps(nl.fit(timed, Pieces)))"
    yield "[Renamed(4, 0.8).doubling(), Wave(2, 0.6).bound(), Wave(2, 0.6).peak]"


def simulation():
    extras = ["", ", paths=3", ", start=3", ", start=3, paths=3"]
    for method, rule, extra in product(METHODS, RULES, extras):
        yield f"nl.simulate(nl.PowerLaw(4, 0.8), {rule}, method={method!r}{extra}, rng=1)"
    for (family, values), method, rule in product(MODELS.items(), METHODS, RULES):
        yield f"nl.simulate({family}({values}), {rule}, method={method!r}, rng=2).times"
    for function, rule, extra in product(["simulate", "thin"], RULES, ["", ", start=3"]):
        yield f"nl.{function}(Cycle(0.7, 0.5, -0.3), {rule}, bound=4{extra}, rng=1)"
    for family, values in MODELS.items():
        yield f"nl.thin({family}({values}), end=20, rng=1)"
    for extra in ["", ", allow_loss=True", ", allow_loss=True, paths=3"]:
        yield f"nl.simulate(nl.DelayedS(50, 0.3), end=20, bound=3{extra}, rng=1)"
    yield "nl.thin(nl.DelayedS(50, 0.3), end=20, bound=3, allow_loss=True, rng=1)"
    yield "nl.simulate(nl.PowerLaw(4, 0.8), end=20, rng=np.random.default_rng(5))"
    yield from ["nl.simulate(nl.PowerLaw, end=20)", "nl.simulate(nl.PowerLaw(4, 0.8))"]
    yield "nl.flip_coins(nl.PowerLaw(1, 1.5), end=2, slots=20, rng=1)"


def fits():
    for family, name, criterion in product(MODELS, DATA, CRITERIA):
        if (family, criterion) == ("Pieces", "mpe") and "counts" not in name:
            continue  # 0.1.0 says "no finite estimate", where there are many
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
    yield "nl.newton_steps(timed, guess=0.1).table.head(3)"


def searches():
    for search in [*(f"nl.search.{name}" for name in SEARCHES), "Jitter", "Drift", "Lazy"]:
        short = f"optimizer={search}(generations=12), rng=1"
        yield f"nl.search.minimize(bowl, {BOX}, {short})"
        yield f"nl.search.minimize(bowl, {BOX}, runs=3, {short})"
        yield f"nl.fit(counts, nl.GoelOkumoto, criterion='least_squares', {short})"
        yield f"nl.fit(timed, nl.PowerLaw, bounds={{'alpha': (1, 20), 'beta': (0.1, 2)}}, {short})"
    for name in SEARCHES:
        yield f"nl.search.minimize(bowl, {BOX}, optimizer={name.lower()!r}, rng=1).x.round(1)"
    for family in [*MODELS, "OneAtATime", "WithHints"]:
        yield f"nl.fit(timed, {family}, optimizer=nl.search.PSO(generations=8), rng=1)"
    for search in [
        "Drift(weight=0.4, rest=2, generations=9, individuals=7, keep_populations=True)",
        "nl.search.PSO(first_inertia=1, last_inertia=1, c1=2, speed_cap=0.2, generations=9)",
        "nl.search.HFPA(tolerance=0.5, stall=2, generations=20)",
        "nl.search.MGA(bits=10, stall=2, generations=20)",
        "nl.search.ABC(limit=2, generations=20)",
        "nl.search.RGA(patience=2)",
        "Drift(weight=5)",
    ]:
        yield f"nl.search.minimize(bowl, {BOX}, optimizer={search}, rng=1)"
    yield "nl.search.levy_steps((3, 2), index=1.2, rng=1)"
    found = "nl.fit(timed, nl.GoelOkumoto, optimizer={}, rng=1)"
    yield f"nl.intervals({found.format('nl.search.PSO(generations=1)')})"
    yield f"nl.intervals({found.format('Jitter()')}, method='wald')"
    yield f"nl.forecast({found.format('Jitter()')}, until=25, {FEW})"
    race = f"runs=3, evaluations=400, tolerance=0.05, {QUIET}"
    yield f"ours(nl.race(counts, nl.GoelOkumoto, {race}))"
    yield f"ours(nl.race(timed, nl.PowerLaw, optimizers=['pso'], criterion='likelihood', {race}))"
    yield f"ours(nl.race(counts, OneAtATime, optimizers=[Jitter(), Drift()], {race}))"
    race += ", train_until=14"
    yield f"ours(on_threads(nl.race, counts, nl.DelayedS, optimizers=['fpa', 'rga'], {race}))"


def answers(fit):
    yield f"nl.band({fit}, at=[5, 12, 20])"
    yield f"nl.mtbf({fit}, {FEW})"
    yield f"nl.faults_left({fit}, {FEW})"
    yield f"nl.forecast({fit}, until=25, {FEW})"
    yield f"nl.time_to_next({fit}, {FEW})"
    yield f"nl.residuals({fit})"
    yield f"nl.goodness_of_fit({fit}, {FEW})"


def inference():
    cases = [("timed", family) for family in MODELS if family != "nl.Linear"]
    cases += [("timed.until(9)", "nl.Linear")]  # over the whole window, the line is held at 0
    cases += product(DATA[1:], ["nl.PowerLaw", "nl.GoelOkumoto"])
    for name, family in [*cases, ("stopped", "nl.Homogeneous"), ("mixed", "nl.Homogeneous")]:
        fit = f"nl.fit({name}, {family})"
        for method in ["profile", "wald", "exact", "bootstrap"]:
            yield f"nl.intervals({fit}, method={method!r}, {FEW})"
        yield from answers(fit)
    for name, family in product(["timed", "counts"], ["nl.GoelOkumoto", "nl.DelayedS"]):
        yield f"nl.time_to_intensity(nl.fit({name}, {family}), 0.2, {FEW})"
        yield f"nl.release_time(nl.fit({name}, {family}), {COSTS}, {FEW})"
    for fit in [POWER, "nl.fit(rising, nl.PowerLaw)"]:
        yield f"nl.time_to_intensity({fit}, 0.5, {FEW})"
        yield f"nl.release_time({fit}, {COSTS}, {FEW})"
    squares = "nl.fit(counts, nl.GoelOkumoto, criterion='least_squares')"
    yield from [f"nl.intervals({squares})", f"nl.intervals({squares}, method='bootstrap', {FEW})"]
    yield f"nl.forecast({squares}, until=25, {FEW})"
    yield "nl.intervals(nl.fit(timed, nl.GoelOkumoto, bounds={'a': (0, 60)}))"
    yield f"nl.intervals({POWER}, level=0.8, parameters=['beta'])"
    for method in ["wald", "bootstrap"]:
        yield f"nl.band({GO}, curve='intensity', level=0.9, method={method!r}, {FEW})"
        yield f"nl.mtbf({POWER}, level=0.9, method={method!r}, {FEW})"
        yield f"nl.faults_left({GO}, level=0.9, method={method!r}, {FEW})"
    yield f"nl.forecast({POWER}, start=22, until=25, level=0.8, rng=1)"
    yield f"nl.goodness_of_fit({GO}, method='gaps', {FEW})"
    tests = ["laplace", "mil_hdbk_189", "lewis_robinson", "anderson_darling", "likelihood_ratio"]
    for name in DATA:
        yield from (f"nl.trend_test({name}, method={method!r})" for method in tests)
        yield from [f"nl.compare({name})", f"nl.posterior({name})"]
        yield f"nl.posterior({name}, nl.PowerLaw)"
    yield from ["nl.compare(rising)", "nl.compare(timed, [nl.Linear, Pieces, Cycle, WithMean])"]
    yield from (f"nl.common_beta_test({name}, {FEW})" for name in ["pair", "mixed", "timed"])
    for name in ["timed", "counts", "pair", "rising", "empty"]:
        yield f"nl.analyse({name}, rng=1)"
    yield "nl.analyse(stopped, model=nl.PowerLaw, until=30, rng=1)"
    for belief in ["timed, prior_events=2, prior_time=3, level=0.9", "timed, nl.PowerLaw"]:
        yield f"[(p := nl.posterior({belief}).predict(until=25)), p.pmf([5, 9]), p.cdf(9)]"
        yield f"nl.posterior({belief}).distribution.ppf(0.3)"
    for options in ["method='mle'", "method='bayes', b=2", "c=4", "c=4, pooled=True"]:
        yield f"nl.failure_probability([0, 1], [5, 10], {options}).table"
    yield (
        "[(p := nl.failure_probability(1, 10, c=4).posterior).pdf(0.1), p.cdf(0.1), "
        "p.ppf(0.3), p.mean()]"
    )
    yield "nl.failure_risk(5, b=2, c=4, at=[0.1, 0.5])"


def curves():
    for name, curve in product(DATA, ["mean_cumulative", "piecewise_mean", "kernel_intensity"]):
        yield f"nl.{curve}({name})"
    yield "nl.kernel_intensity(timed, bandwidth=2, level=0.9).at([1, 9], column='upper')"
    yield "nl.mean_cumulative(mixed, level=0.9).at(9)"
    yield "nl.simulate(nl.piecewise_mean(counts).model, end=20, rng=1)"
    for name, weighted in product(["nl.Counts([3, 5, 4, 8, 9])", "counts"], [False, True]):
        yield f"nl.regress_counts({name}, weighted={weighted})"
    for thing in ["timed", "counts", "mixed", GO, f"nl.band({GO})", f"nl.residuals({GO})"]:
        yield f"nl.plot({thing}).has_data()"
    for show in ["intensity", "duane"]:
        yield f"nl.plot({POWER}, show={show!r}, label='a').has_data()"
    yield "nl.plot(Wave(2, 0.6), nl.plot(timed), start=1, end=20).has_data()"


def studies():
    few = f"replications=30, {QUIET}"
    for rule, method in product(RULES, METHODS):
        yield f"nl.study(nl.PowerLaw(1, 1.2), {rule}, method={method!r}, at=4, {few})"
    yield f"nl.study([nl.PowerLaw(1, 1.2), nl.PowerLaw(2, 0.8)], end=[10, 20], {few})"
    yield f"nl.study(nl.GoelOkumoto(20, 0.05), end=20, {few})"
    yield f"nl.study(nl.DelayedS(50, 0.3), end=20, bound=4, allow_loss=True, {few})"
    yield f"on_threads(nl.study, nl.LogLinear(0.2, 0.05), end=20, {few})"
    yield (
        "nl.study(nl.PowerLaw(1, 1.2), events=20, at=[2, 4], estimators={'ml': 'likelihood', "
        "'flat': nl.Homogeneous, 'logs': {'criterion': 'log_least_squares'}, "
        f"'own': lambda events: {{'beta': nl.unbiased_beta(events)}}}}, {few})"
    )


def own_models():
    few = "replications=20, rng=1"
    for family, values in OWN.items():
        model, fit = f"{family}({values})", f"fitted({family})"
        yield from [fit, f"nl.score({model}, mixed)"]
        yield f"nl.fit(counts, {family}, criterion='least_squares')"
        for method in METHODS:
            yield f"nl.simulate({model}, end=20, method={method!r}, rng=1).times"
        yield f"nl.simulate({model}, end=20, events=12, start=3, paths=2, rng=1).times"
        yield from (f"nl.intervals({fit}, method={method!r})" for method in ["profile", "wald"])
        yield from [f"nl.band({fit}, at=[5, 20])", f"nl.residuals({fit})"]
        yield from (f"nl.{name}({fit}, method='wald')" for name in ["mtbf", "faults_left"])
        if family not in ["IntensityOnly", "WithHints", "Constant", "Reshaped"]:  # slow refits
            yield f"nl.forecast({fit}, until=25, {few})"
        yield f"use(QuietSpell({model}), length=0.5).result"
    for family in ["WithInverse", "OneAtATime"]:
        model, fit = f"{family}({OWN[family]})", f"fitted({family})"
        yield from (f"nl.fit(late, {family}, criterion={name!r})" for name in CRITERIA)
        yield f"nl.fit(mixed, {family})"
        yield f"nl.intervals({fit}, method='bootstrap', {few})"
        yield from (f"nl.{name}({fit}, {few})" for name in ["goodness_of_fit", "time_to_next"])
        yield f"nl.mtbf({fit}, method='bootstrap', {few})"
        yield f"nl.time_to_intensity({fit}, 0.5, {few})"
        yield f"nl.release_time({fit}, {COSTS}, {few})"
        yield f"nl.thin({model}, end=20, rng=1)"
        yield f"nl.study({model}, end=20, at=4, replications=4, {QUIET})"
        yield f"use(nl.widgets.FitByHand(timed, {model})).result"
    yield "nl.analyse(timed, model=WithInverse, rng=1)"
    yield "nl.simulate(WithMean(6, 0.2), events=12, method='thinning', rng=1)"
    for word in WORDS:
        for member in ["nl.Parameter(0.5, above=0)", "3.0", "lambda self: 'mine'"]:
            yield f"tour(fading({word}={member}))"
    yield "nl.fit(timed, fading(mean=lambda self, t: self.a * t))"
    yield "nl.simulate(fading(intensity=lambda self, t: -t)(1, 1), end=5, rng=1)"


def widgets():
    yield from (f"use({widget}).result" for widget in WIDGETS if "Race" not in widget)
    yield "ours(use(nl.widgets.RaceCurves()).result)"
    for widget in [
        "use(QuietSpell(), length=2, beta=1.2)",
        "use(QuietSpell(None), family=nl.GoelOkumoto)",
        "use(QuietSpell(WithHints), life=2)",
        "use(Tally())",
        "use(Tally(), rate=3, paths=6, end=25, method='order_statistics', double=True, label='a')",
        "use(Tally(), 'reset', 'new_sample')",
    ]:
        yield f"[(w := {widget}).result, rerun(w), w.status.split()[-2:], len(w.figure.axes)]"
    yield "use(nl.widgets.SwarmViewer(counts, nl.DelayedS, Drift(generations=9)), weight=1).result"
    yield "dict.fromkeys(use(nl.widgets.Workbench(timed, nl.PowerLaw)).downloads, True)"


CALLS = [data, models, simulation, fits, searches, inference, curves, studies, own_models, widgets]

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

# The arguments of `class_data` for each stored folder.
CLASSES = {
    "default": "[*(f's{n}' for n in range(1041, 1049)), 'Ann Lee', 'سارة', 7], rng=80417729351",
    "chosen": "['a', 'b', 'c', 'd'], rng=5, end=20, "
    "models=[nl.PowerLaw(4, 0.8), nl.InflectionS(50, 0.25, 1.5)]",
}
