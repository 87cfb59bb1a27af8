"""Insurance programmes against a plain simulation of their rules, and against closed forms."""

import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import cache

import numpy as np
import pytest
from scipy import stats

import oprisk as op
from oprisk.aggregate.cells import margins_of
from oprisk.risk.coverage import check_policies
from oprisk.risk.programme import net_figures

YEARS, LEVEL = 150_000, 0.98
# By cell and part: the frequency, and the lognormal's mu and sigma.
PARTS = {
    ("Fraud", None): (op.Poisson(8), 0.0, 1.2),
    ("Fraud", "Rogue trader"): (op.Binomial(1, 0.1), 3.0, 0.8),
    ("Theft", None): (op.NegativeBinomial(mu=4, size=3), 0.5, 1.1),
    ("Damage", None): (op.Poisson(1.5), 1.0, 1.0),
    ("Damage", "Flood"): (op.Poisson(0.05), 3.0, 0.6),
}
CELLS = {}
for (cell, part), (frequency, mu, sigma) in PARTS.items():
    CELLS.setdefault(cell, {})[part] = op.Compound(frequency, op.LogNormal(mu, sigma))
MATRIX = np.array([[1, 0.6, 0.2], [0.6, 1, 0.4], [0.2, 0.4, 1]])
DEPENDENCES = {
    "sum": op.Comonotonic(),
    "independent": op.Independent(),
    "student": op.LossCopula(op.StudentCopula(MATRIX, df=4)),
    "frequencies": op.FrequencyCopula(op.GaussianCopula(MATRIX)),
}
BOTH = ["Fraud", "Theft"]
PROGRAMMES = {
    "shared": [
        op.Policy(
            "Crime",
            cells=BOTH,
            deductible=3,
            max_payment=40,
            annual_deductible=5,
            annual_max_payment=50,
            share=0.9,
            probability_of_cover=0.8,
            haircuts={"mismatch": 0.1, "default": 0.05},
        )
    ],
    "tower": [
        op.Policy("Primary", cells=BOTH, max_payment=10, annual_max_payment=30),
        op.Policy("Excess", cells=BOTH, deductible=10, max_payment=60, share=0.7),
        op.Policy("Flood", scenarios=["Flood"], deductible=5, annual_deductible=2),
    ],
    "overlap": [
        op.Policy("First", cells=["Fraud"], deductible=5, max_payment=25, probability_of_cover=0.6),
        op.Policy("Second", deductible=2, max_payment=50, share=0.5, annual_max_payment=45),
    ],
    "per loss": [
        op.Policy("First", cells=BOTH, deductible=5, max_payment=25, probability_of_cover=0.6),
        op.Policy("Second", deductible=2, max_payment=50, share=0.5, probability_of_cover=0.9),
    ],
}


@cache
def plain_losses(joined_frequencies):
    """Each part's losses, and the year of each."""
    random = np.random.default_rng(1)
    normals = random.multivariate_normal(np.zeros(3), MATRIX, YEARS)
    losses = {}
    for (cell, part), (frequency, mu, sigma) in PARTS.items():
        uniforms = random.random(YEARS)
        if joined_frequencies and part is None:
            uniforms = stats.norm.cdf(normals[:, list(CELLS).index(cell)])
        counts = np.searchsorted(frequency.cdf(np.arange(200)), uniforms)
        years = np.repeat(np.arange(YEARS), counts)
        losses[cell, part] = random.lognormal(mu, sigma, years.size), years
    return losses


@cache
def plain_claims(policies, joined_frequencies):
    """By cell, a table of years: the gross total, then each policy's claims."""
    random = np.random.default_rng(2)
    tables = {cell: np.zeros((1 + len(policies), YEARS)) for cell in CELLS}
    for (cell, part), (amounts, years) in plain_losses(joined_frequencies).items():
        tables[cell][0] += np.bincount(years, amounts, YEARS)
        taken = np.zeros((2, amounts.size))  # no programme here overlaps more than two deep
        for row, policy in enumerate(policies, 1):
            if (
                cell in policy.cells
                or part in policy.scenarios
                or not policy.cells + policy.scenarios
            ):
                covered = random.random(amounts.size) < policy.probability_of_cover
                start = policy.deductible
                end = np.clip(amounts, start, start + policy.max_payment)
                overlap = np.maximum(np.minimum(end, taken[1]) - np.maximum(start, taken[0]), 0)
                tables[cell][row] += np.bincount(years, covered * (end - start - overlap), YEARS)
                taken = np.where(covered, [np.full_like(end, start), end], taken)
    return list(tables.values())


def plain_recoveries(policies, table, splits):
    return np.array(
        [
            policy.share
            * math.prod(1 - cut for cut in policy.haircuts.values())
            * np.clip(
                claims - split * policy.annual_deductible, 0, split * policy.annual_max_payment
            )
            if split
            else 0 * claims
            for policy, claims, split in zip(policies, table[1:], splits, strict=True)
        ]
    )


def plain_figures(policies, dependence):
    """The net VaR with its standard error, and the recoveries by policy and year."""
    tables = plain_claims(tuple(policies), dependence == "frequencies")
    if dependence == "student":
        random = np.random.default_rng(3)
        scores = random.multivariate_normal(np.zeros(3), MATRIX, YEARS).T
        scores /= np.sqrt(random.chisquare(4, YEARS))
        tables = [
            table[:, np.argsort(table[0])[np.argsort(np.argsort(score))]]
            for table, score in zip(tables, scores, strict=True)
        ]
    tables = tables if dependence == "sum" else [sum(tables)]
    claims = np.array([table[1:].mean(axis=1) for table in tables])
    value = variance = recoveries = 0
    step = 2 * math.sqrt(LEVEL * (1 - LEVEL) / YEARS)
    for table, splits in zip(tables, claims / claims.sum(axis=0), strict=True):
        recovered = plain_recoveries(policies, table, splits)
        levels = [LEVEL - step, LEVEL, LEVEL + step]
        low, middle, high = np.quantile(table[0] - recovered.sum(axis=0), levels)
        value, variance = value + middle, variance + ((high - low) / 4) ** 2
        recoveries = recoveries + recovered
    return value, math.sqrt(variance), recoveries


@pytest.mark.parametrize("dependence", DEPENDENCES)
@pytest.mark.parametrize("programme", PROGRAMMES)
def test_figures_agree_with_a_plain_simulation(programme, dependence):
    policies = PROGRAMMES[programme]
    value, spread, recoveries = plain_figures(policies, dependence)
    figures = net_figures(CELLS, DEPENDENCES[dependence], policies, [LEVEL], years=2**17)
    [net], [gross] = figures.value_at_risk, figures.gross_value_at_risk
    assert abs(net - value) < 3.5 * math.hypot(spread, net.error / 2) < 0.035 * value
    assert net < 0.95 * gross
    for policy, years in zip(policies, recoveries, strict=True):
        found = figures.recoveries[policy.name]
        error = math.hypot(years.std() / math.sqrt(YEARS), found.error / 2)
        assert abs(found - years.mean()) < 4 * error
    tails, amounts = figures.curve
    assert np.interp(-math.log(1 - LEVEL), -np.log(tails), amounts) == pytest.approx(net, rel=0.02)
    if dependence in ("sum", "independent"):
        assert (figures.years == 0) == (programme == "per loss")


def net_of(cells, dependence, policies, level=0.999, **options):
    options = {"quick": True, "years": 2**16, **options}
    return net_figures(cells, dependence, policies, [level], **options).value_at_risk[0]


def one(frequency, severity):
    return {"a": {None: op.Compound(frequency, severity)}}


FAR = {"annual_max_payment": 1e30}  # changes nothing, but asks for the simulation
HARD_CASES = {
    "no mean": (one(op.Poisson(20), op.GeneralizedPareto(1.2, 1)), 100, 1e5),
    "light": (one(op.Poisson(10), op.Exponential(1)), 1, 2),
    "busy": (one(op.Poisson(3000), op.LogNormal(0, 1.5)), 0.5, 100),
    "overdispersed": (one(op.NegativeBinomial(mu=500, size=2), op.LogNormal(0, 1)), 2, 5),
    "rare": (one(op.Poisson(0.004), op.LogNormal(10, 1)), 5e3, 1e4),
    "at the deductible": (one(op.Poisson(0.01), op.LogNormal(10, 1)), 5e3, math.inf),
    "fixed amounts": (one(op.Poisson(0.3), op.Discrete([1e6, 5e6], [0.9, 0.1])), 5e5, 2e6),
    "as rare as the level": (one(op.Binomial(1, 0.001), op.LogNormal(10, 1)), 5e3, 1e4),
}


@pytest.mark.parametrize("case", HARD_CASES)
def test_the_stated_error_covers_the_exact_figure(case):
    cells, deductible, limit = HARD_CASES[case]
    cell = cells["a"][None]
    exact = op.value_at_risk(
        op.Compound(cell.frequency, op.Insurance(deductible, max_payment=limit).net(cell.severity))
    )
    terms = {"deductible": deductible, "max_payment": limit}
    assert net_of(cells, op.Independent(), [op.Policy("p", **terms)]) == pytest.approx(exact, 2e-5)
    policies = [op.Policy("p", **terms, **FAR)]
    found = [net_of(cells, op.Independent(), policies, seed=seed) for seed in range(8)]
    errors, slack = np.array([one.error for one in found]), 1e-9 * exact + exact.error
    assert np.count_nonzero(np.abs(np.subtract(found, exact)) > errors + slack) <= 2
    assert abs(np.mean(found) - exact) <= 0.6 * errors.mean() + slack <= 0.02 * exact


@pytest.mark.parametrize(
    "dependence",
    [
        op.GammaFactors([0.5], {"Fraud": [1], "Damage": [0.8]}),
        op.CommonShocks({("Fraud", "Damage"): 1.2}),
        op.LossCopula(op.ClaytonCopula(0, dimension=3)),
    ],
    ids=["factors", "shocks", "independence copula"],
)
def test_other_dependences_agree_with_their_transforms(dependence):
    policies = PROGRAMMES["per loss"]
    same = op.Independent() if isinstance(dependence, op.LossCopula) else dependence
    exact = net_of(CELLS, same, policies)
    found = net_of(CELLS, dependence, [p._replace(**FAR) for p in policies], years=2**18)
    assert exact.standard_error is None
    assert abs(found - exact) < 1.5 * found.error < 0.03 * exact


def test_annual_terms_on_one_cell_agree_with_a_portfolio_of_net_cells():
    cells = {name: parts[None] for name, parts in CELLS.items()}
    policy = op.Policy("p", cells="fraud", annual_deductible=30, annual_max_payment=60)
    net = {**cells, "Fraud": op.Insurance(30, max_payment=60).net(cells["Fraud"])}
    for dependence in op.Comonotonic(), op.LossCopula(op.GumbelCopula(1.5, dimension=3)):
        exact = op.value_at_risk(op.Portfolio(net, dependence))
        relief = op.insurance_relief(op.Portfolio(cells, dependence), policy, years=2**17)
        found = relief.net_value_at_risk
        assert abs(found - exact) <= 1.5 * (found.error + exact.error) < 0.02 * exact
        recovered = op.Insurance(30, max_payment=60).recovered(cells["Fraud"])
        assert relief.expected_recovery == pytest.approx(recovered.mean(), rel=1e-5)


@pytest.mark.parametrize("name", ["sum", "independent", "student"])
def test_a_seed_gives_one_figure_and_close_models_share_their_noise(name):
    dependence, [policy] = DEPENDENCES[name], PROGRAMMES["shared"]
    base = [net_of(CELLS, dependence, [policy], seed=seed, threads=1) for seed in range(3)]
    assert net_of(CELLS, dependence, [policy], threads=3) == base[0] != base[1]
    busier = {
        **CELLS,
        "Damage": {**CELLS["Damage"], None: op.Compound(op.Poisson(1.51), op.LogNormal(1, 1))},
    }
    changes = [(CELLS, policy._replace(share=0.899))]
    if not isinstance(dependence, op.LossCopula):  # there, changed cells meet other years
        changes.append((busier, policy))
    for cells, other in changes:
        moves = [net_of(cells, dependence, [other], seed=seed) - base[seed] for seed in range(3)]
        assert np.std(moves) < base[0].standard_error / 3


def test_workers_give_the_same_figure():
    arguments = CELLS, DEPENDENCES["student"], PROGRAMMES["tower"]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert net_of(*arguments, executor=pool) == net_of(*arguments)


@pytest.mark.parametrize("dependence", [op.Comonotonic(), op.LossCopula(op.GumbelCopula(2, 3))])
@pytest.mark.parametrize("terms", [{"share": 0}, {"annual_deductible": 1e9}, {"deductible": 1e9}])
def test_a_useless_policy_gives_no_relief(terms, dependence):
    cells = {name: parts[None] for name, parts in CELLS.items()}
    bank = op.Portfolio(cells, dependence)
    assert op.insurance_relief(bank, op.Policy("p", **terms), years=2**15).relief < 1e-7


def test_annual_terms_are_split_even_where_expected_claims_are_infinite():
    cell = {None: op.Compound(op.Poisson(2), op.Pareto(0.9, 1))}
    policy = op.Policy("p", annual_deductible=100, annual_max_payment=1000)
    figures = net_figures({"a": cell, "b": cell}, op.Comonotonic(), [policy], [0.999])
    assert figures.value_at_risk[0] == pytest.approx(2 * (op.value_at_risk(cell[None]) - 500))
    codes = [notice.code for notice in figures.notices]
    assert codes == ["policy_covers_everything", "annual_terms_split", "insurance_exact"]


def test_a_policy_behind_another_on_the_same_layer_is_flagged():
    policies = [op.Policy(name, cells="Theft", deductible=5, share=0.5) for name in "AB"]
    figures = net_figures(CELLS, op.Comonotonic(), policies, [0.999])
    assert figures.recoveries["B"] == 0 < figures.recoveries["A"]
    assert "'B' never pays: its layer is taken by 'A'" in figures.notices[0]


def test_names_match_in_any_case_and_by_one_label():
    cells = {"Retail / Fraud": [None, "Rogue trader"], "Trading / Fraud": [None], "Fire": [None]}
    policies = [
        op.Policy("whole", cells="retail/FRAUD"),
        op.Policy("label", cells=" fraud"),
        op.Policy("scenario", scenarios="RogueTrader"),
    ]
    assert [len(places) for places in check_policies(cells, policies)] == [2, 3, 1]
    assert check_policies(cells, [op.Policy("p", cells="Gone")], strict=False) == [set()]


@pytest.mark.parametrize(
    ("policies", "message"),
    [
        ([op.Policy("p", cells="Frod")], "unknown cell 'Frod'; did you mean 'Fraud'"),
        ([op.Policy("p", scenarios="Quake")], "only 'Rogue trader' and 'Flood'"),
        ([op.Policy("p", cells="flood")], "it is a scenario, so list it under scenarios"),
        ([op.Policy("p"), op.Policy("P")], "two policies are named 'P'"),
        ([op.Policy(f"p{k}") for k in range(101)], "at most 100 policies, got 101"),
        ([op.Insurance(1)], "must be an op.Policy"),
    ],
)
def test_a_faulty_programme_is_refused(policies, message):
    with pytest.raises(ValueError, match=message):
        net_of(CELLS, op.Independent(), policies)


def test_shocks_with_linked_losses_are_refused():
    shocks = op.CommonShocks({("Fraud", "Damage"): 1}, copula=op.GumbelCopula(2))
    with pytest.raises(ValueError, match="copula joins the losses of a common shock"):
        net_of(CELLS, shocks, PROGRAMMES["per loss"])


def test_relief_takes_a_portfolio_of_sums_and_caps_the_firm_as_a_whole():
    sums = {name: op.Portfolio(parts, op.Independent()) for name, parts in CELLS.items()}
    bank = op.Portfolio(sums, op.Independent())
    flood = op.insurance_relief(bank, op.Policy("p", scenarios="Flood"))
    dry = op.Portfolio({**sums, "Damage": CELLS["Damage"][None]}, op.Independent())
    assert flood.capital == pytest.approx(op.value_at_risk(dry), rel=1e-5)
    assert flood.expected_recovery == pytest.approx(CELLS["Damage"]["Flood"].mean())
    annual = op.insurance_relief(bank, op.Insurance(50), annual=True)
    assert annual.net_value_at_risk == pytest.approx(50)
    assert (annual.capital, annual.capped) == (0.8 * op.value_at_risk(bank), True)


def test_margins_are_remembered_by_value_unless_they_hold_a_user_s_code():
    def margin(severity):
        return margins_of([op.Compound(op.Poisson(3), severity)])[0]

    assert margin(op.Gamma(2, 1)) is margin(op.Gamma(2, 1)) is not margin(op.Gamma(2, 2))
    own = op.from_survival(lambda x: np.exp(-x))
    assert margin(own) is not margin(own)
