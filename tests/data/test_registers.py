"""Each form of a scenario register gives the model that one would build by hand."""

import io
import math

import numpy as np
import pytest
from scipy import stats

import oprisk as op
from loss_files import as_csv, as_ods, as_xlsx
from oprisk.storage.notation import build, describe


def read(text, **options):
    data = text.encode() if isinstance(text, str) else text
    return op.scenarios.read_register(io.BytesIO(data), **options)


def one(header, cells, **options):
    return read(f"Scenario;{header}\nA;{cells}", **options)[0]


def codes(notices):
    return [notice.code for notice in notices]


def lognormal(median, amount, level=0.95):
    return op.LogNormal(math.log(median), math.log(amount / median) / stats.norm.ppf(level))


# The design's header, another in English, and a German one.
HEADERS = {
    "name": ("Scenario", "Risk name", "Szenario"),
    "rate": ("Frequency", "Events per year", "Häufigkeit pro Jahr"),
    "once": ("Once in years", "1 in N years", "Wiederkehrperiode (Jahre)"),
    "chance": ("Probability", "Annual likelihood", "Eintrittswahrscheinlichkeit"),
    "f0": ("Frequency min", "LEF_low", "Häufigkeit Minimum"),
    "f1": ("Frequency mode", "LEF_most_likely", "Häufigkeit Modus"),
    "f2": ("Frequency max", "LEF_high", "Häufigkeit Maximum"),
    "share": ("Vulnerability", "Susceptibility", "Verwundbarkeit"),
    "typical": ("Typical", "Median loss (EUR)", "Typischer Schaden"),
    "severe": ("Severe", "Severe but plausible loss (EUR)", "Extremschaden"),
    "rarity": ("Severe one in", "Severe 1 in N events", "Extrem einmal in N Fällen"),
    "low": ("Low", "Low_loss", "Untergrenze"),
    "high": ("High", "High_loss", "Obergrenze"),
    "min": ("Min", "Minimum loss", "Mindestschaden"),
    "mode": ("Mode", "Most likely loss", "Wahrscheinlichster Schaden"),
    "max": ("Max", "MaximumLoss", "Höchstschaden"),
    "p10": ("P10", "10th percentile", "10%-Quantil"),
    "p99": ("High (99.5%)", "loss_p99_5", "Schaden 99,5 %"),
    "amount": ("Amount", "Loss per event", "Betrag"),
    "law": ("Distribution", "Severity distribution", "Verteilung"),
    "cap": ("Cap", "Loss cap", "Kappung"),
    "t10": ("1 in 10 years", "1-in-10 year loss", "Einmal in 10 Jahren"),
    "t100": ("1 in 100 years", "100-year loss", "alle 100 Jahre"),
    "t1000": ("1 in 1000 years", "Once in 1,000 years", "1 in 1.000 Jahren"),
}
PIECES = op.Mixture(
    [op.Pareto(1, 1e5).truncate(upper=1e6), op.Pareto(math.log(10, 4), 1e6)], [0.9, 0.1]
)
FORMS = [
    ({"rate": 2.5, "typical": 12500.5, "severe": 4e5}, op.Poisson(2.5), lognormal(12500.5, 4e5)),
    (
        {"once": 12.5, "typical": 2e5, "severe": 3e6, "rarity": 100},
        op.Poisson(0.08),
        lognormal(2e5, 3e6, 0.99),
    ),
    ({"chance": 0.35, "low": 1e4, "high": 1e6}, op.Binomial(1, 0.35), lognormal(1e5, 1e6)),
    (
        {"f0": 0.5, "f1": 2, "f2": 6, "share": 0.25, "min": 1e3, "mode": 2e4, "max": 5e5},
        op.MixedPoisson(op.PERT(0.125, 0.5, 1.5)),
        op.PERT(1e3, 2e4, 5e5),
    ),
    ({"rate": 0.4, "amount": 75e3}, op.Poisson(0.4), op.Discrete([75e3], [1])),
    (
        {"rate": 1.5, "law": "LogNormal(12, 1.5)", "cap": 9e6},
        op.Poisson(1.5),
        op.Insurance(0, max_payment=9e6).recovered(op.LogNormal(12, 1.5)),
    ),
    (
        {
            "rate": 0.2,
            "p10": math.exp(11 + stats.norm.ppf(0.1)),
            "p99": math.exp(11 + stats.norm.ppf(0.995)),
        },
        op.Poisson(0.2),
        op.LogNormal(11, 1),
    ),
    ({"t10": 1e5, "t100": 1e6, "t1000": 4e6}, op.Poisson(0.1), PIECES),
]


def table(language, forms=FORMS, number=lambda value: value):
    keys = [key for key in HEADERS if any(key in cells for cells, _, _ in forms)]
    rows = [
        [f"Risk {index}", *(number(cells[key]) if key in cells else None for key in keys)]
        for index, (cells, _, _) in enumerate(forms)
    ]
    return [[HEADERS[key][language] for key in ["name", *keys]], *rows]


def german(value):
    if isinstance(value, str):
        return value.replace(",", ";").replace(".", ",")
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


def assert_as_by_hand(register, forms=FORMS):
    assert len(register) == len(forms) == register.rows_used
    for scenario, (_, frequency, severity) in zip(register, forms, strict=True):
        for level in (0.99, 0.9995):
            by_hand = op.value_at_risk(op.Compound(frequency, severity), level)
            assert op.value_at_risk(scenario.compound, level) == pytest.approx(by_hand, rel=2e-5)


TITLE = [["Workshop results, 2026"], ["Prepared by", "Risk control"], []]
SAVED = {
    "csv": lambda forms: as_csv(table(0, forms)),
    "other headers below a title": lambda forms: as_csv(TITLE + table(1, forms)),
    "decimal commas": lambda forms: as_csv(TITLE + table(2, forms, german), delimiter=";"),
}
BOOKS = {
    "xlsx": lambda: as_xlsx({"Notes": [["Read me"]], "Register": table(0)}),
    "xlsx with other headers below a title": lambda: as_xlsx({"Register": TITLE + table(1)}),
    "xlsx with decimal commas as text": lambda: as_xlsx({"R": TITLE + table(2, FORMS, german)}),
    "ods": lambda: as_ods({"Register": TITLE + table(2)}),
    "utf-16": lambda: as_csv(table(2, FORMS, german), delimiter="\t").encode("utf-16"),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("form", FORMS, ids=lambda form: "-".join(form[0]))
def test_each_form_gives_the_model_built_by_hand(form, saved):
    assert_as_by_hand(read(SAVED[saved]([form])), [form])


@pytest.mark.parametrize("saved", [*SAVED, *BOOKS])
def test_rows_may_mix_forms(saved):
    register = read(SAVED[saved](FORMS) if saved in SAVED else BOOKS[saved]())
    assert_as_by_hand(register)
    assert not register.warnings
    assert build(describe(list(register)), "scenarios") == list(register)


@pytest.mark.parametrize("package", ["pandas", "polars"])
def test_a_frame_is_read(package):
    frame = pytest.importorskip(package).read_csv(io.StringIO(as_csv(table(0))))
    assert_as_by_hand(op.scenarios.read_register(frame))


def test_return_periods_are_met_and_the_last_slope_continues():
    levels = read(as_csv(table(0)))[-1].return_levels([5, 10, 100, 1000, 10_000])
    assert levels == pytest.approx({5: None, 10: 1e5, 100: 1e6, 1000: 4e6, 10_000: 16e6})


def test_pert_is_the_beta_of_the_design():
    severity = one("Frequency;Min;Mode;Max", "1;100;300;1100").severity
    assert severity.ppf(0.9) == pytest.approx(stats.beta(1.8, 4.2, 100, 1000).ppf(0.9))


@pytest.mark.parametrize(
    ("header", "cell", "rate"),
    [
        *(("Frequency", cell, 0.05) for cell in ["1 in 20", "1/20", "1:20", "5%", "0,05", "5e-2"]),
        *(("Frequency", cell, 0.05) for cell in ["once every 20 years", "alle 20 Jahre", "20 yrs"]),
        *(("Once in years", cell, 0.05) for cell in ["20", "20 years", "1 in 20", "1-in-20 years"]),
        *(("Frequency", cell, 2) for cell in ["twice a year", "2 p.a.", "2/yr", "2x per year"]),
        ("Frequency", "3 in 10 years", 0.3),
        ("Frequency", "Monthly", 12),
        ("Frequency", "every 6 months", 2),
        ("Frequency per month", "3", 36),
        ("Frequency (events/year)", "3", 3),
        ("Frequency (1 in X years)", "4", 0.25),
        ("Frequency (per 10 years)", "3", 0.3),
        ("Events per decade", "3", 0.3),
        ("Probability (next 12 months)", "0.3", 0.3),
        ("Return period (months)", "6", 2),
        ("Fréquence annuelle", "3", 3),
        ("Probability (%)", "5", 0.05),
        ("Probability (%)", "0.5%", 0.005),
        ("Probability", "1 in 20", 0.05),
    ],
)
def test_frequencies_as_people_write_them(header, cell, rate):
    assert one(f"{header};Amount", f"{cell};100").frequency.mean() == pytest.approx(rate)


@pytest.mark.parametrize(
    "cell",
    [
        "1.2m",
        "€1.2M",
        "1,2 Mio. €",
        "EUR 1.2 million",
        "1200k",
        "1200 TEUR",
        "1 200 000",
        "1.2E+06",
    ],
)
def test_amounts_as_people_write_them(cell):
    assert one("Frequency;Amount", f"1;{cell}").severity.mean() == 1.2e6


@pytest.mark.parametrize(
    ("header", "cells", "options", "level"),
    [
        ("Severe (99%)", "900", {}, 0.99),
        ("P999", "900", {}, 0.999),
        ("Severe (1 in 50 events)", "900", {}, 0.98),
        ("Severe (1 in 50 years)", "900", {}, 0.99),
        ("1 in 50", "900", {"one_in": "events"}, 0.98),
        ("1 in 50", "900", {"one_in": "years"}, 0.99),
        ("Severe;Severe one in", "900;1 in 50", {}, 0.98),
        ("Severe;Severe one in", "900;50 years", {}, 0.99),
        ("Severe;Severe percentile", "900;97.5", {}, 0.975),
        ("Upper bound (80% CI)", "900", {}, 0.9),
        ("Worst case", "900", {}, 0.95),
        ("Bad day", "900", {"columns": {"severe": "bad day"}}, 0.95),
        ("Bad day", "900", {"columns": {"p90": "Bad day"}}, 0.9),
        ("Impact (99%)", "900", {"columns": {"severe": "Impact (99%)"}}, 0.99),
    ],
)
def test_how_rare_the_severe_loss_is(header, cells, options, level):
    severity = one(f"Frequency;Typical;{header}", f"2;100;{cells}", **options).severity
    assert severity.ppf([0.5, level]) == pytest.approx([100, 900])


def test_three_points_are_settled_by_an_option_or_by_their_headers():
    header, cells = "Frequency;Low;Most likely;High", "1;10;50;1000"
    assert one(header, cells, three_point="pert").severity == op.PERT(10, 50, 1000)
    assert one(header, cells, columns={"min": "Low", "max": "High"}).severity == op.PERT(
        10, 50, 1000
    )
    for register in (
        read(f"Scenario;{header}\nA;{cells}", three_point="lognormal"),
        read(f"Scenario;Frequency;Low (5%);Most likely;High (95%)\nA;{cells}"),
    ):
        assert register[0].severity.ppf([0.05, 0.95]) == pytest.approx([10, 1000])
        assert codes(register.warnings) == ["register_mode_unused"]


def test_three_percentiles_warn_only_if_no_lognormal_meets_them():
    register = read("Risk,Frequency,P10,P50,P90\nA,1,10,100,1000\nB,1,10,20,1000")
    assert register["A"].severity.ppf([0.1, 0.5, 0.9]) == pytest.approx([10, 100, 1000])
    assert ["'B'" in text for text in register.warnings] == [True]


def test_the_headers_of_riskquant_and_pyfair():
    register = read("Identifier,Name,Probability,Low_loss,High_loss\n7,Theft,0.1,1000,100000")
    assert (register[0].name, register[0].frequency) == ("Theft", op.Binomial(1, 0.1))
    assert register[0].severity.isf(0.05) == pytest.approx(1e5)
    assert (codes(register.notes), register.warnings) == (["register_probability"], ())
    nodes = ["Threat Event Frequency", "Vulnerability", "Loss Magnitude"]
    header = ";".join(f"{node} {point}" for node in nodes for point in ("low", "mode", "high"))
    fair = one(header, "2;4;12;0.1;0.5;0.9;10;50;900")
    assert (fair.frequency, fair.severity) == (
        op.MixedPoisson(op.PERT(1, 2, 6)),
        op.PERT(10, 50, 900),
    )


def test_evidence_in_both_forms():
    register = read(
        "Scenario,Use,Weight,Amount,Once in years,1 in 20 years,1 in 200 years\n"
        "A,Evidence,1e-09,5m,49,,\nB,evidence,1E+06,,,1m,8m\nC,,,2m,10,,"
    )
    assert [(s.use, s.return_periods, s.weight) for s in register] == [
        ("evidence", ((5e6, 49),), 1e-9),
        ("evidence", ((1e6, 20), (8e6, 200)), 1e6),
        ("add", (), 1),
    ]


def test_labels_filters_and_rows_left_out():
    register = read(
        "ID,Scenario,Cell,Owner,Basis,Score,Frequency,Amount\n"
        "1,Total outage,4,Ann,net,3,1,100\n2,Flood,7,Bo,gross,2,1,200\n,,,,,,,\n"
        "3,Pandemic,7,Bo,net,,,\n4,Fire,7,Bo,Net,2,1,300\n,Total,,,net,,3,600",
        by="cell",
        where={"Basis": "net"},
    )
    assert [scenario.name for scenario in register] == ["Total outage", "Fire"]
    labels = {"ID": "4", "Scenario": "Fire", "Cell": "7", "Owner": "Bo", "Basis": "Net"}
    assert (register.by, register[1].labels) == (("Cell",), labels)
    assert (register.rows_read, sorted(register.left_out.values())) == (5, [1, 1, 1])
    unassessed, unused = register.warnings
    assert "'Pandemic' (line 5)" in unassessed
    assert "'Score'" in unused


def test_only_a_cap_may_be_infinite_without_a_warning():
    register = read("Risk,Reviewed,Frequency,Vulnerability,Amount,Cap\nA,14.03.2026,1,inf,5,inf")
    assert ["'Vulnerability'" in text for text in register.warnings] == [True]
    assert register[0].labels["Reviewed"] == "14.03.2026"


def test_a_named_total_is_known_by_its_sum():
    register = read(
        "Risk,Frequency,Amount\nA,1,10\nB,1,20\nTotal fraud,2,30\nTotal outage,1,20\n"
        "Subtotal IT,1,20\nAll risks in total,3,50"
    )
    assert [scenario.name for scenario in register] == ["A", "B", "Total outage"]


def test_formats_and_formulas_of_a_workbook():
    def formats(book):
        book["R"]["C2"].number_format = "[$€-407] #,##0"
        book["R"]["C3"].number_format = "[$£-809] #,##0"

    rows = [["Risk", "Frequency", "Amount", "Cap"], ["A", 1, 100], ["B", 1, 100]]
    register = read(as_xlsx({"R": rows}, prepare=formats), exchange_rates={"GBP": 1.2})
    assert [scenario.severity.mean() for scenario in register] == pytest.approx([100, 120])
    with pytest.raises(ValueError, match=r"line 4, column 'Cap'.*recalculate"):
        read(as_xlsx({"R": [*rows, ["C", 1, 100, "=2*C4"]]}))


def test_a_header_of_two_rows():
    rows = "\nA,1,2,3,10,20,90"
    grouped = read("Scenario,Frequency,,,Loss (EUR k),,\n,Min,Mode,Max,Min,Mode,Max" + rows)
    below = read(",Frequency,,,Loss (EUR k),,\nScenario,Min,Mode,Max,Min,Mode,Max" + rows)
    for register in (grouped, below):
        assert register[0].compound == op.Compound(
            op.MixedPoisson(op.PERT(1, 2, 3)), op.PERT(10, 20, 90)
        )
        assert (register.currency, register.scale) == ("EUR", 1000)


@pytest.mark.parametrize(
    ("text", "scale", "amounts"),
    [
        ("Risk,Frequency,Typical (EUR '000),Severe (EUR '000)\nA,1,200,1.5m", 1000, [200, 1500]),
        ("Risk,Frequency,Typical (€k),Severe (€m)\nA,1,200,1.5", 1, [2e5, 1.5e6]),
        ("Risk,Frequency,Typical (EUR),Severe (MEUR)\nA,1,200,1.5", 1, [200, 1.5e6]),
        ("Risk,Unit,Frequency,Typical,Severe\nA,EUR m,1,2,15\nB,EUR,1,2,15", 1, [2e6, 15e6]),
        ("Risk,Currency,Frequency,Typical,Severe\nA,TEUR,1,2,15", 1000, [2, 15]),
        ("Amounts in EUR million\nRisk,Frequency,Typical,Severe\nA,1,2,15", 10**6, [2, 15]),
        ("Risk,Frequency,Typical,Severe\n,a year,EUR 000,EUR 000\nA,1,2,15", 1000, [2, 15]),
        ("Risk,Frequency,Typical,Severe\nA,1,2,15\n\nAll amounts in EUR m", 10**6, [2, 15]),
    ],
)
def test_a_scale_is_reported_or_converted(text, scale, amounts):
    register = read(text)
    assert (register.scale, register.currency) == (scale, "EUR")
    assert register[0].severity.ppf([0.5, 0.95]) == pytest.approx(amounts)
    assert codes(register.warnings) == ["stated_scale"] * (scale > 1)


def test_currencies_are_converted_at_stated_rates():
    text = "Risk;Ccy;Frequency;Amount;Distribution\n"
    text += "A;USD;1;$100;\nB;EUR;1;100;\nC;USD;1;;Pareto(2, 10)"
    register = read(text, exchange_rates={"USD": 0.9})
    assert [scenario.severity.mean() for scenario in register] == pytest.approx([90, 100, 18])
    assert register.currency == "EUR"


def test_repeated_names_are_averaged_or_numbered():
    text = "Risk,Weight,Frequency,Typical,Severe\nA,3,1,10,90\na,1,5,20,400"
    (pool,) = read(text, repeated_names="average")
    x = np.array([5, 50, 500])
    expected = 0.75 * lognormal(10, 90).sf(x) + 0.25 * 5 * lognormal(20, 400).sf(x)
    assert pool.frequency.mean() * pool.severity.sf(x) == pytest.approx(expected)
    assert [scenario.name for scenario in read(text, repeated_names="add")] == ["A (1)", "a (2)"]


@pytest.mark.parametrize(
    ("cell", "severity"),
    [
        ("lognormal(12,1.5)", op.LogNormal(12, 1.5)),
        ("Log-normal(sigma=1,5; mu=12)", op.LogNormal(12, 1.5)),
        ("GPD(0.5, 20k, loc=1m)", op.GeneralizedPareto(0.5, 2e4, loc=1e6)),
        ("Pareto(2.125, 1000)", op.Pareto(2.125, 1000)),
        ("Pareto(2.5, 1,000)", op.Pareto(2.5, 1000)),
    ],
)
def test_a_distribution_as_written(cell, severity):
    assert one("Frequency;Distribution", f'0,5;"{cell}"').severity == severity


REFUSALS = [
    ("Frequency;Typical;Severe", "1;500;100", "line 2 .*'100' under 'Severe' is below '500'.*swap"),
    ("Probability;Amount", "5;100", "line 2 .*above 1; write it as 0.05"),
    ("Frequency;Probability;Amount", "1;0.5;100", "line 2 .*two ways to say how often; clear one"),
    ("Frequency;Typical;Severe;Low;High", "1;2;9;1;8", "line 2 .*two ways to say how large"),
    ("Frequency;Typical;Severe;Amount", "1;2;9;5", "line 2 .*two ways"),
    ("Frequency;Typical;Severe;Max", "1;2;9;50", 'two ways.*"cap": "Max"'),
    ("Frequency;1 in 10 years;1 in 100 years", "1;2;9", "line 2 .*a frequency too"),
    ("Frequency;Amount", "1;5\n a ;2;6", "line 3 .*repeated from line 2.*repeated_names"),
    ("Frequency;Low;Most likely;High", "1;1;2;9", 'three_point="pert"'),
    ("Frequency;Typical;Severe (1 in 20)", "1;2;9", 'one_in="events"'),
    ("Frequency;Most likely;Worst case", "1;2;9", '"typical": "Most likely"'),
    ("Frequency (years);Amount", "5;100", '"once_in_years": "Frequency'),
    ("Probability (%);Amount", "0.5;100", 'percent="points"'),
    ("Frequency;Inherent typical loss;Residual typical loss;Severe", "1;3;2;9", "choose one"),
    ("Frequency;Typical;Severe;1 in 100 years", "1;2;9;50", "line 2 .*two ways to say"),
    ("Probability in 5 years;Amount", "0.5;3", "line 2 .*does not say how often"),
    ("Frequency;Impact", "1;3", "line 2 .*how large"),
    ("Frequency score;Amount", "4;3", "line 2 .*how often"),
    ("Frequency;Typical;Severe", "1;;9", "only amount"),
    ("Frequency;Min;Mode;Max", "1;1;9;5", "'5' under 'Max' is below"),
    ("Frequency min;Frequency max;Amount", "1;2;5", "lacks 'frequency_mode'"),
    ("1 in 10 years;1 in 100 years", "9;5", "line 2 .*rarer loss must be the larger"),
    ("1 in 100 years;Use", "9;add", "add a second"),
    ("Frequency;Typical;1 in 10 years", "0.05;2;9", "must be rarer"),
    ("Frequency;Amount", "-1;5", "negative"),
    ("Frequency;Amount", "1;(5)", "must be above 0"),
    ("Frequency;Amount", "1 in 0;5", "line 2, column 'Frequency'"),
    ("Frequency;Amount", "1;1-5m", "line 2, column 'Amount'.*one figure"),
    ("Frequency;Amount;Cap", "1;5;9\nB;1;5;#REF!", "line 3, column 'Cap'"),
    ("Frequency;Amount", "1;1.250", "decimal mark"),
    ("Frequency;Amount", "1;5\n;2;6", "line 3 has figures but no name"),
    ("Frequency;Amount", "1;5;6", "line 2 has more cells"),
    ("Frequency;Amount;Use", "1;5;maybe", "'add' or 'evidence'"),
    ("Frequency;Typical;Severe;Use", "1;5;9;evidence", "takes only 'Amount'"),
    ("Frequency;Typical ('000);Severe", "1;5;9000", "'Severe' states no unit"),
    ("Frequency;Typical (EUR);Severe (USD)", "1;5;9", "exchange_rates"),
    ("Frequency;Distribution", "1;__import__('os').getcwd()", "as in LogNormal"),
    ("Frequency;Distribution", "1;LogNormal(2*6, 1)", "plain number"),
    ("Frequency;Distribution", "1;LogNormal(12,1,5)", r"LogNormal\(mu, sigma"),
    ("Frequency;Distribution", "1;LogNormal(500, 1)", "line 2 .*logarithm"),
    ("Frequency;Distribution", "1;Weibul(1, 2)", "did you mean 'Weibull'"),
    ("Frequency;Distribution;Min;Mode;Max", "1;Triangular;1;2;3", "does not fit"),
    ("Frequency;Amount", "1;5" + "\nB;1;5" * 2000, "2,001 rows.* at most 2,000"),
]


@pytest.mark.parametrize(("header", "cells", "message"), REFUSALS, ids=[r[2] for r in REFUSALS])
def test_a_refusal_names_the_file_the_place_and_the_fix(header, cells, message, tmp_path):
    path = tmp_path / "risks.csv"
    path.write_text(f"Scenario;{header}\nA;{cells}")
    with pytest.raises(ValueError, match=f"risks.csv: .*{message}"):
        op.scenarios.read_register(path)
