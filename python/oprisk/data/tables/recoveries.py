"""Which recoveries are subtracted, and what the user is told about gross and net amounts."""

from __future__ import annotations

from ...text.notice import Notice, assumption, warning
from ...text.options import spell
from ...text.words import listing, quote
from . import vocabulary as known
from .candidates import Candidate, amount_rank, rough_numbers
from .options import Options


def recovery_columns(columns: list[Candidate], with_insurance: bool) -> list[Candidate]:
    """The recoveries to subtract."""
    found = [c for c in columns if (c.is_recovery or _is_insurance_payment(c)) and c.holds_money]
    found = [c for c in found if not c.says(known.NOT_RECEIVED)]
    if not with_insurance:
        found = [c for c in found if c.says(known.NOT_INSURANCE) or not c.says(known.INSURANCE)]
    if len(found) > 1 and any(column.says(known.TOTAL) for column in found):
        raise ValueError(
            f"the recoveries in {listing(column.name for column in found)} may overlap; "
            f"name those to subtract with {spell('recoveries')}"
        )
    return found


def _is_insurance_payment(column: Candidate) -> bool:
    other = (known.NOT_AN_AMOUNT, known.OTHER_MONEY, known.NOT_INSURANCE, known.NET, known.GROSS)
    return column.says(known.INSURANCE) and column.says(known.RECEIVED) and not column.says(*other)


def gross_or_net(
    amount: Candidate, subtracted: list[Candidate], columns: list[Candidate], options: Options
) -> list[Notice]:
    """Whether the amounts are gross or net, and of what."""
    is_net = amount.says(known.NET) and not subtracted
    if options.net and not (subtracted or is_net):
        kind = "recoveries" if options.purpose == "basel" else "recoveries other than insurance"
        raise ValueError(
            f"no column of net losses or of {kind} was found; "
            f"name the recoveries with {spell('recoveries')}"
        )
    rest = [c for c in columns if c is not amount and c not in subtracted and c.holds_money]
    if options.purpose == "basel":
        return _for_basel(amount, subtracted, rest, columns)
    if is_net:
        note = f"{quote(amount.name)} is net of recoveries; check that insurance was not deducted."
        return [assumption("net_amounts", note)]
    if subtracted:
        note = f"Amounts are net of {listing(column.name for column in subtracted)}."
        return [assumption("recoveries_subtracted", note)]
    if any(column.is_recovery for column in rest):
        note = f"Recoveries were not subtracted; {spell('net', True)} subtracts them."
        return [assumption("recoveries_not_subtracted", note)]
    return []


def _for_basel(
    amount: Candidate, subtracted: list[Candidate], rest: list[Candidate], columns: list[Candidate]
) -> list[Notice]:
    """Basel III's losses are net of every recovery that was paid, insurance included."""
    notices = []
    rule = "Basel III counts losses net of all recoveries, including insurance"
    is_net = amount.says(known.NET)
    if subtracted:
        note = f"Amounts are net of {listing(column.name for column in subtracted)}. {rule}."
        notices.append(assumption("recoveries_subtracted", note))
    elif is_net:
        note = f"{rule}; check that {quote(amount.name)} is."
        notices.append(assumption("net_amounts", note))

    def is_unused(column: Candidate) -> bool:
        if column.says(known.NOT_RECEIVED, known.OTHER_MONEY):
            return False
        if column.says(known.NET):
            return not (subtracted or is_net) and amount_rank(column, True) == -1
        insurance = column.says(known.INSURANCE) and not column.says(known.NOT_AN_AMOUNT)
        return (column.is_recovery or insurance or column.says(known.REPAYMENT)) and bool(
            (abs(rough_numbers(column.cells())) > 0).any()
        )

    whole = any(column.says(known.TOTAL) for column in subtracted)
    unused = [
        c for c in rest if is_unused(c) and not (whole or (subtracted and c.says(known.TOTAL)))
    ]
    if unused:
        fix = f"name the columns to subtract with {spell('recoveries')}"
        text = f"{rule}, but {listing(column.name for column in unused)} went unused. "
        if is_net:
            text += f"If {quote(amount.name)} is not already net of that, {fix}."
        else:
            text += (
                "To use it, "
                + (fix if subtracted else f"give {spell('net', True)}, or {fix}")
                + "."
            )
        notices.append(warning("recoveries_unused", text))
    if subtracted and (
        dated := [c for c in columns if c.is_recovery and c.dated and not c.numeric]
    ):
        text = (
            f"Each recovery counts in the year of its row's loss, not by {quote(dated[0].name)}. "
            "Basel III counts it in the year in which it was booked: give it a row of its own."
        )
        notices.append(warning("recovery_dates_unused", text))
    return notices
