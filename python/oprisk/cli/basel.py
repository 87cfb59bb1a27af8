"""``oprisk basel``."""

from __future__ import annotations

import sys
from argparse import Namespace

from ..data.events import read_events
from ..data.financial_years import parse_year_end
from ..data.income import read_income
from ..report.terminal import show
from ..storage.export import FORMAT
from ..storage.text import dumps, strict
from ..study.standard_capital import Request, standard_capital, standard_capital_page
from ..text.notice import reworded
from ..text.options import respell
from .arguments import READING
from .flags import given_flags


def basel(options: Namespace) -> None:
    """Print the regulator's figures."""
    reading = given_flags(options, READING)
    files = list(options.files)
    income = None
    if options.indicator is None:
        if not files:
            raise ValueError("give a table of income or --indicator; see oprisk basel --help")
        income = read_income(files.pop(0), options.table_sheet, options.year, options.decimal)
    request = Request(
        indicator=options.indicator,
        unit=options.unit,
        loss_unit=options.loss_unit,
        threshold_in_euros=options.threshold,
        use_losses={"one": False, "losses": True}.get(options.multiplier),
        offset=not options.no_offset,
        last_year=options.year,
        start=options.start,
        end=options.end,
        year_end=None if options.year_end is None else parse_year_end(options.year_end),
    )
    losses = read_events(files, reading, "basel") if files else None
    results = standard_capital(income, losses, request)
    results.notices = [reworded(n, respell(n, "flags")) for n in results.notices]
    if options.json:
        print(dumps(strict({"format": FORMAT, **results.to_dict()}), only_ascii=True))
    else:
        show(standard_capital_page(results), sys.stdout)
