"""Seeded loss files with nothing wrong in them, which must be read whole."""

import datetime
import io

import numpy as np

_AMOUNTS = ("Loss", "Gross loss", "Amount", "Loss amount (EUR)", "Betrag", "Montant", "total_cost")
_DATES = ("Date", "Accounting date", "Event date", "Datum", "date_of_loss")


def ordinary_table(seed, size):
    """The columns by header, and the amounts among them."""
    rng = np.random.default_rng(seed)
    amounts = rng.lognormal(rng.uniform(5, 12), rng.uniform(0.3, 2), size)
    step = rng.choice([0.01, 0.01, 1, 1, 100, 1000, 10_000])
    amounts = np.round(np.ceil(amounts / step) * step, 2)
    if rng.random() < 0.15:
        amounts = rng.choice(amounts[: rng.integers(1, 12)], size)
    days = np.datetime64("2005-01-01") + rng.integers(0, rng.choice([30, 700, 6000]), size)
    if rng.random() < 0.25:
        days = rng.choice(days[: rng.integers(1, 12)], size)
    if rng.random() < 0.6:
        days = np.sort(days)
    elif rng.random() < 0.3:
        amounts = np.sort(amounts)
    dates = days.tolist()
    columns = {str(rng.choice(_AMOUNTS)): amounts.tolist()}
    if rng.random() < 0.25:
        columns["Year"] = [date.year for date in dates]
    else:
        columns[str(rng.choice(_DATES))] = dates
    extras = {
        "Event ID": [f"E{row:05}" for row in range(size)],
        "No": list(range(1, size + 1)),
        "Business line": rng.choice(["Retail", "Trading", "Payments"], size).tolist(),
        "Description": rng.choice(["Card fraud", "Outage, 2 hours", "Fine", ""], size).tolist(),
        "Customers affected": rng.integers(0, 5000, size).tolist(),
        "Insured": rng.integers(0, 2, size).tolist(),
        "Risk score": rng.integers(1, 6, size).tolist(),
        "Branch": rng.integers(100, 999, size).tolist(),
        "Recovery": np.round(amounts * rng.random(size) * (rng.random(size) < 0.2), 2).tolist(),
        "Net loss": np.round(amounts * np.where(rng.random(size) < 0.2, 0.6, 1), 2).tolist(),
        "Exposure": np.round(amounts * rng.uniform(1, 50, size)).tolist(),
        "Duration (hours)": rng.exponential(20, size).round(1).tolist(),
        "Account number": rng.integers(10**7, 10**8, size).tolist(),
        "Postcode": rng.integers(10_000, 99_999, size).tolist(),
        "Month": [date.month for date in dates],
        "Reported": [date + datetime.timedelta(int(rng.integers(60))) for date in dates],
        "Closed date": [date + datetime.timedelta(int(rng.integers(200))) for date in dates],
    }
    columns |= {name: cells for name, cells in extras.items() if rng.random() < 0.25}
    return {str(name): columns[name] for name in rng.permutation(list(columns))}, amounts


def saved_as(columns, form):
    """The table as a source: "frame", "xlsx", or text with this separator."""
    import pandas as pd

    frame = pd.DataFrame(columns)
    if form == "frame":
        return frame
    if form != "xlsx":
        return io.StringIO(frame.to_csv(index=False, sep=form, decimal="," if form == ";" else "."))
    file = io.BytesIO()
    frame.to_excel(file, index=False)
    file.seek(0)
    return file
