"""The command's flags and help. Nothing heavy is imported, so that help comes at once."""

from __future__ import annotations

import argparse
from typing import Any, NoReturn

from .. import _core
from ..text.options import flag

_EXAMPLES = {
    "oprisk": """\
  oprisk assess --demo
  oprisk assess losses.xlsx --by "event type" --threshold 20000
  oprisk assess study.toml --report capital.html --save 2026.json
  oprisk compare 2025.json 2026.json
  oprisk basel income.csv losses.csv --unit millions --loss-unit euros
  oprisk assess --help""",
    "assess": """\
  oprisk assess --demo
  oprisk assess --demo --write-study example
  oprisk assess losses.xlsx --by "event type" --threshold 20000
  oprisk assess register.xlsx --level 0.95 --level 0.995
  oprisk assess study.toml --report capital.html --workbook capital.xlsx \\
      --save 2026.json --previous 2025.json

External losses, insurance, expert choices and what-ifs go in a study file.
--demo --write-study FOLDER writes a complete one to start from.""",
    "compare": """\
  oprisk compare 2025.json 2026.json
  oprisk compare 2025.json 2026.json --level 0.995 --json""",
    "demo": """\
  oprisk demo
  oprisk demo --write bank.csv --report capital.html
  oprisk demo --dependence student:0.3,4""",
    "capital": """\
  oprisk capital losses.csv
  oprisk capital losses.xlsx --by "business line" --by "event type" \\
      --threshold 20000 --report capital.html --save model.json
  oprisk capital losses.csv --by line --threshold 1e4 --threshold Trading=5e4
  oprisk capital losses.csv --severity spliced --tail-threshold 500000
  oprisk capital model.json --level 0.995 --dependence student:0.3,4 --json""",
    "basel": """\
  oprisk basel income.csv
  oprisk basel indicator.xlsx losses.csv --unit millions --loss-unit euros
  oprisk basel losses.csv --indicator 35 --unit billions --loss-unit euros
  oprisk basel --indicator 35 --unit billions --multiplier one

The table has a column for each year, and a row for each business line's gross
income, for each of the business indicator's ten items, or for their totals
("Gross income", "Business indicator"). Years may also run down.""",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any):
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(formatter_class=formatter, allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; see {self.prog} --help")


class _Filter(argparse.Action):
    """Gathers each COLUMN=VALUE into a mapping from a column to its values."""

    def __call__(
        self, _: object, options: argparse.Namespace, text: Any, __: object = None
    ) -> None:
        column, equals, value = text.partition("=")
        if not (column and equals):
            raise argparse.ArgumentError(self, f"{text!r} is not of the form COLUMN=VALUE")
        options.where = options.where or {}
        options.where.setdefault(column, []).append(value)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number such as 20000, 2e4 or 0.03"
        ) from None


def _labelled_number(text: str) -> tuple[str, float]:
    label, _, number = text.rpartition("=")
    return label or "*", _number(number)


def _named_text(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    return name, value


def _named_number(text: str) -> tuple[str, float]:
    name, value = _named_text(text)
    return name, _number(value)


def _rates(text: str) -> list[tuple[str, float]]:
    if not all("=" in pair for pair in text.split(",")):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not of the form USD=0.92 or USD=0.92,GBP=1.2"
        )
    return [_labelled_number(pair.strip()) for pair in text.split(",")]


def _names(text: str) -> list[str]:
    return text.split(",")


def _unit(text: str) -> str | float:
    names = ("euros", "thousands", "millions", "billions")
    try:
        return text.lower() if text.lower() in names else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is none of {', '.join(names)}, nor the value in euros of an amount of 1"
        ) from None


def _flag(metavar: str, help: str, **more: Any) -> dict[str, Any]:
    return {"metavar": metavar, "help": help, **more}


def _switch(help: str) -> dict[str, Any]:
    return {"action": "store_true", "default": None, "help": help}


# Each table maps a keyword of the library to its flag, which has hyphens for underscores.
READING = {
    "amount": _flag("COLUMN", "the column of loss amounts (default: detected)"),
    "date": _flag("COLUMN", "the column of dates (default: detected)"),
    "sheet": _flag("NAME", "a workbook's sheet, by name or number; repeatable", action="append"),
    "header_line": _flag("N", "the header's line; 0 if there is none", type=int),
    "encoding": _flag("NAME", "the text encoding, such as cp1250"),
    "separator": _flag("MARK", "the field separator, such as ';' or tab"),
    "decimal": _flag("MARK", "the decimal mark, '.' or ','", choices=(".", ",")),
    "date_order": _flag("ORDER", "day-first, month-first or year-first"),
    "date_system": _flag("YEAR", "1900 or 1904, for a spreadsheet's serial dates", type=int),
    "sign": _flag("SIGN", "whether losses are written as positive or negative"),
    "event_id": _flag("COLUMN", "sum the rows of each id into one event"),
    "restated": _switch("each row of an id restates the total: keep the latest"),
    "net": _switch("subtract recoveries other than insurance (oprisk basel subtracts both)"),
    "recoveries": _flag(
        "COLUMN", "a column of recoveries to subtract; repeatable", action="append"
    ),
    "currency": _flag("CODE", "the currency of the result"),
    "currency_column": _flag("COLUMN", "each row's currency, or 'none'"),
    "exchange_rates": _flag(
        "CODE=RATE", "an exchange rate, such as USD=0.92; repeatable", action="extend", type=_rates
    ),
    "inflation": _flag("RATE", "the yearly inflation rate, such as 0.03", type=_number),
    "price_index": _flag("FILE", "a table of years and index values"),
    "price_year": _flag(
        "YEAR", "state amounts in this year's prices (default: the last)", type=int
    ),
    "skip_unreadable": _switch("leave out rows that cannot be read, rather than stop"),
    "where": _flag("COLUMN=VALUE", "use only the rows with this value; repeatable", action=_Filter),
    "drop_duplicates": _switch("leave out rows that are identical to an earlier row"),
}
WINDOW = {
    "start": _flag("DATE", "the first day, month or year of collection"),
    "end": _flag("DATE", "the end of collection (default: whole years, if plausible)"),
}
_BY_CELL = {"action": "append", "type": _labelled_number}
FITTING = {
    "by": _flag("COLUMN", "one cell (unit of measure) for each label; repeatable", action="append"),
    "threshold": _flag(
        "X",
        "the collection threshold (default: the smallest loss); LABEL=X sets it for some cells",
        **_BY_CELL,
    ),
    **WINDOW,
    "frequency": _flag(
        "FAMILY", "Poisson or NegativeBinomial (default: by AIC)", action="extend", type=_names
    ),
    "severity": _flag(
        "FAMILY",
        "a class name, or several with commas (default: the best AIC of LogNormal, Weibull, "
        "LogLogistic, GeneralizedPareto and Pareto)",
        action="extend",
        type=_names,
    ),
    "tail_threshold": _flag("X", "where the tail of --severity spliced starts", **_BY_CELL),
    "trend": _switch("project a trend in the frequency to next year"),
    "ground_up": _switch("extrapolate to the losses below the threshold"),
}  # fmt: skip
FIGURES = {
    "level": _flag(
        "P",
        "the confidence level (default: 0.999); repeatable, and the last is the headline",
        type=_number,
        action="append",
    ),
    "dependence": _flag(
        "MODEL",
        "comonotonic (the sum; default), independent, gaussian:RHO, student:RHO[,DF], "
        "clayton:THETA, gumbel:THETA, frank:THETA, any of these five after 'frequency-', "
        "common-shocks:RATE, gamma-factors:VARIANCE[,LOADING], or a JSON file; "
        "also prints each cell's share",
    ),
    "quick": _switch("leave out the intervals and the goodness-of-fit tests"),
    "seed": _flag("N", "the random seed (default: 0)", type=int),
    "simulated_years": _flag(
        "N", "compute a copula's total by plain Monte Carlo, with N years", type=_number
    ),
    "threads": _flag("N", "the most threads to use (default: every core)", type=int),
    "scheduler": _flag("ADDRESS", "run bootstraps and simulation on this Dask cluster"),
}
_PREVIOUS = {"previous": _flag("FILE", "explain the change from this earlier saved model")}
STUDY = {
    "scenarios": _flag("FILE", "a scenario register, to go with the losses"),
    "prior": _flag(
        "KEY=X",
        "change the tail curve's prior: index, power_probability, power_index, spread or "
        "pooling; repeatable",
        action="append",
        type=_named_number,
    ),
    "allocate_to": _flag("COLUMN", "allocate the capital to this column's labels"),
    "allocation_key": _flag("KEY", "allocate by the 'count' (default) or the 'amount' of losses"),
    "title": _flag("TEXT", "the report's title"),
}
REGISTER = {
    "columns": _flag(
        "ROLE=HEADER",
        "a column's role, as in typical=Impact; repeatable",
        action="append",
        type=_named_text,
    ),
    "three_point": _flag("FORM", "read low, most likely and high as 'pert' or 'lognormal'"),
    "one_in": _flag("UNIT", "whether '1 in 20' means 'years' or 'events'"),
    "percent": _flag("UNIT", "read 0.5 as 0.5%% ('points') or as 50%% ('fractions')"),
    "repeated_names": _flag("RULE", "'add' or 'average' the rows that share a name"),
}
_JSON = {"json": _switch("print strict JSON instead of the table")}
_LEFT_OUT = {"left_out": _flag("FILE", "list each row that was not used, with line and reason")}
OUTPUT = {
    **_JSON,
    "csv": _flag("FILE", "write the cells and totals; '-' prints them"),
    "report": _flag("FILE", "write a self-contained HTML report"),
    "workbook": _flag("FILE", "write the tables as an XLSX workbook"),
    "save": _flag("FILE", "write the model as JSON"),
    **_LEFT_OUT,
}
_BASEL = {
    "indicator": _flag("X", "the business indicator, in place of a table", type=_number),
    "unit": _flag(
        "UNIT",
        "the table's unit: euros, thousands, millions, billions, or its value in euros",
        type=_unit,
    ),
    "loss_unit": _flag("UNIT", "the losses' unit (default: the table's)", type=_unit),
    "year": _flag("YEAR", "the last of the three years (default: the latest)", type=int),
    "year_end": _flag("MM-DD", "the financial year's end (default: the table's, or 12-31)"),
    "table_sheet": _flag("NAME", "the table's sheet in a workbook"),
    "threshold": _flag("EUR", "the loss threshold (default: 20000)", type=_number, default=2e4),
    "multiplier": _flag(
        "RULE",
        "the internal loss multiplier: 'one' as in the EU, or always from the 'losses' "
        "(default: from the losses, above the first bucket)",
        choices=("one", "losses"),
    ),
    "no_offset": _switch("a line's negative income does not offset the others"),
    **WINDOW,
    **_JSON,
}


def build_parser() -> argparse.ArgumentParser:
    """The parser; it raises ``ValueError`` on a mistake."""
    parser = _Parser(
        prog="oprisk",
        description="Operational-risk capital from losses, scenarios and insurance.",
        epilog=f"examples:\n{_EXAMPLES['oprisk']}",
    )
    parser.add_argument("--version", action="version", version=f"oprisk {_core.version}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, about: str, files: str, **groups: Any) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name,
            help=about,
            description=f"{about[0].upper()}{about[1:]}.",
            usage=f"oprisk {name} {files}[options]",
            prog=f"oprisk {name}",
            epilog=f"examples:\n{_EXAMPLES[name]}",
        )
        for title, flags in groups.items():
            group = sub.add_argument_group(title.replace("_", " "))
            for keyword, settings in flags.items():
                group.add_argument(flag(keyword), dest=keyword, **settings)
        return sub

    severity = {
        **FITTING["severity"],
        "help": "a family, or several to choose from by AIC (default: the tail curve)",
    }
    assess = command(
        "assess",
        "capital from losses, a scenario register, a study file or a saved model",
        "FILE... ",
        the_model={**FITTING, "severity": severity, **STUDY},
        figures={**FIGURES, **_PREVIOUS},
        output=OUTPUT,
        reading_losses=READING,
        reading_scenarios=REGISTER,
    )
    assess.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help="loss files or a register (CSV, TSV, XLSX, XLS, ODS, Parquet), a study file (TOML) "
        "or a model file; '-' is standard input",
    )
    assess.add_argument("--demo", action="store_true", help="use a synthetic bank of 8 x 7 cells")
    assess.add_argument(
        "--write-study", metavar="FOLDER", help="with --demo: write an example study"
    )
    compare = command(
        "compare",
        "why the capital moved between two saved models",
        "OLD NEW ",
        figures={
            "level": _flag("P", "the confidence level (default: the new model's)", type=_number),
            "threads": FIGURES["threads"],
            **_JSON,
        },
    )
    compare.add_argument("old", metavar="OLD", help="the earlier model's file, from --save")
    compare.add_argument("new", metavar="NEW", help="the later model's file")
    demo = command(
        "demo",
        "the classical capital of a synthetic bank of 8 x 7 cells",
        "",
        figures={**FIGURES, **_PREVIOUS},
        output=OUTPUT,
    )
    demo.add_argument("--write", metavar="FILE", help="also write the bank's losses as CSV")
    capital = command(
        "capital",
        "capital by the classical method: one family for each cell, chosen by AIC",
        "FILE... ",
        the_model=FITTING,
        figures={**FIGURES, **_PREVIOUS},
        output=OUTPUT,
        reading_losses=READING,
    )
    capital.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="CSV, TSV, XLSX, XLS, ODS, Parquet or a model file; '-' is standard input",
    )
    basel = command(
        "basel",
        "the regulator's standard formulas",
        "[TABLE] [LOSSES...] ",
        the_formulas=_BASEL,
        reading_losses=READING,
    )
    basel.add_argument("files", nargs="*", metavar="FILE", help="the table, then any loss files")
    return parser
