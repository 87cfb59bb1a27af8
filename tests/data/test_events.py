"""From bookings to events, and the account of every row."""

import io
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from loss_files import as_csv, days, read
from oprisk import fit_model, read_losses

BOOKINGS = """Event ID,Date,Line,Type,Loss
A,2021-05-01,Retail,Fraud,6000
B,2021-02-01,Agency,Error,500
A,2020-12-01,Trading,Fraud,7000
A,2021-07-01,Retail,Fraud,2000
B,2021-03-01,Agency,Error,-500
,2021-04-01,Retail,,40
,2021-04-02,RETAIL ,Error,50
C,2021-06-01,Agency,Error,0
D,,Agency,Error,70
A,,Retail,Fraud,-1000
"""
RECOVERIES = """Date,Gross Loss,Recovery,Insurance Recovery,Net Loss
2021-01-01,1000,100,400,500
2021-01-02,300,300,,0
2021-01-03,200,,,200
"""
CURRENCIES = "date,loss,ccy\n2021-01-01,100,EUR\n2021-01-02,200,usd\n2021-01-03,300,€\n"


def test_rows_are_events_unless_an_id_is_named():
    losses = read(BOOKINGS)
    assert losses.amounts.tolist() == [6000, 500, 7000, 2000, 40, 50]
    assert [row[1:] for row in losses.left_out_rows()] == [
        (6, "negative amount"),
        (9, "zero amount"),
        (10, "no date"),
        (11, "no date"),
    ]
    assert '`event_id="Event ID"` sums them' in str(losses)


def test_bookings_are_summed():
    losses = read(BOOKINGS, event_id="event_id")
    assert losses.amounts.tolist() == [14000, 40, 50]
    assert (days(losses)[0], losses.lines.tolist()) == ("2020-12-01", [2, 7, 8])
    assert losses.left_out == {"no date": 1, "bookings sum to zero or less": 2, "zero amount": 1}
    assert (losses.rows_read, losses.rows_used) == (10, 6)


AMENDED = """Event ID,Date,Line,Loss
A,2021-03-01,Trading,1500
A,2020-12-01,Retail,1000
B,2021-02-01,Agency,500
B,2021-02-01,Agency,450
C,2021-02-01,Agency,90
C,2021-05-01,Agency,0
,2021-06-01,Agency,7
,2021-06-01,Agency,8
"""


def test_a_restated_event_has_its_latest_amount_and_its_earliest_date():
    losses = read(AMENDED, event_id="Event ID", restated=True)
    assert losses.amounts.tolist() == [1500, 450, 7, 8]
    assert (days(losses)[0], losses.labels("line").names) == ("2020-12-01", ("Agency", "Trading"))
    assert losses.left_out == {"restated by a later row": 3, "zero amount": 1}
    inflated = read(AMENDED, event_id="Event ID", restated=True, inflation=0.1)
    assert inflated.amounts[:2] == pytest.approx([1650, 450])
    with pytest.raises(ValueError, match="`restated=True` needs `event_id=`"):
        read(AMENDED, restated=True)


@pytest.mark.parametrize(
    ("column", "second", "sign"),
    [("Version", 5, "a column 'Version'"), ("Desk", 110, "same size"), ("Conversion", 5, None)],
)
def test_summing_rows_that_look_restated_is_flagged(column, second, sign):
    rows = [[n, 2015 + n, "x", (n + 1) * x] for n in range(6) for x in (100, second)]
    losses = read(as_csv([["id", "year", column, "loss"], *rows]), event_id="id")
    assert "`restated=True`" in losses.notes[-1]
    assert [sign in warning for warning in losses.warnings] == [True] * bool(sign)
    assert set(losses.warnings) <= set(fit_model(losses).warnings)


def test_leaving_out_an_event_leaves_out_all_its_rows():
    losses = read(BOOKINGS, event_id="Event ID")
    fewer = losses.leave_out(losses.amounts > 1000, "too large")
    assert [row.line for row in fewer.left_out_rows() if row.reason == "too large"] == [2, 4, 5, 11]
    assert (fewer.amounts.tolist(), fewer.rows_used, len(losses)) == ([40, 50], 2, 3)
    none = fewer.leave_out([True, True], "too large")
    assert (none.left_out["too large"], none.labels("line").names) == (6, ())
    assert repr(none) == "Losses(0 events from 10 rows)"
    with pytest.raises(ValueError, match="mask of 3 booleans"):
        losses.leave_out([0, 1, 2], "places")


def test_a_split_event_goes_to_the_cell_with_its_largest_share():
    labels = read(BOOKINGS.replace("7000", "6500"), event_id="Event ID").labels("LINE", "type")
    assert [labels.names[code] for code in labels.codes] == [
        "Retail / Fraud",
        "Retail / (blank)",
        "Retail / Error",
    ]
    assert labels.columns == ("Line", "Type")
    assert len(labels.notes) == 3  # merged spellings, a blank, a split event


def test_labels_merge_on_case_and_spaces_alone():
    names = [
        "Retail Banking",
        "retail  banking",
        "RetailBanking",
        "Retail Banking",
        "Retail-Banking",
        "NA",
        "01",
        "1",
    ]
    labels = read(as_csv([["year", "line", "loss"], *([2021, n, 5] for n in names)])).labels("line")
    assert labels.names == ("01", "1", "NA", "Retail-Banking", "Retail Banking")
    assert "kept apart, such as 'Retail Banking' and 'Retail-Banking'" in labels.notes[-1]


def test_ids_join_across_files_and_types():
    import pandas as pd

    frame = pd.DataFrame({"id": [7, 2**53 + 1], "year": [2021, 2021], "loss": [5.0, 1.0]})
    text = io.StringIO(f"ID,Year,Loss\n7,2020,6\n{2**53},2020,2\n")
    assert read_losses([frame, text], event_id="id").amounts.tolist() == [11, 1, 2]


def test_sums_of_cents_are_exact():
    text = "id,year,loss\na,2021,0.1\na,2021,0.2\na,2021,-0.3\nb,2021,0.1\nb,2021,0.7\n"
    assert read(text, event_id="id").amounts.tolist() == [0.8]
    assert read("year,loss,recovery\n2021,0.3,0.1\n", net=True).amounts.tolist() == [0.2]


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["a", "b", "c", ""]),
            st.sampled_from([2020, 2021, ""]),
            st.integers(-3, 9) | st.just(""),
        ),
        max_size=8,
    ),
    st.sampled_from([None, "id"]),
)
def test_every_row_is_used_or_listed(rows, event_id):
    rows = [("z", 2021, 100), *(row for row in rows if row != ("", "", ""))]
    losses = read(as_csv([["id", "year", "loss"], *rows]), event_id=event_id, sign="positive")
    losses = losses.leave_out(losses.amounts < 5, "below the threshold")
    unused = {row.line for row in losses.left_out_rows()}
    assert losses.rows_read == len(rows) == losses.rows_used + len(unused)
    assert sum(losses.left_out.values()) == len(unused)
    assert losses.amounts.sum() == sum(r[2] for line, r in enumerate(rows, 2) if line not in unused)


def test_gross_or_net():
    assert read(RECOVERIES).amounts.tolist() == [1000, 300, 200]
    net = read(RECOVERIES, net=True)
    assert (net.amounts.tolist(), net.left_out) == ([900, 200], {"fully recovered": 1})
    assert net.recorded_amounts.tolist() == [1000, 200]
    both = ["recovery", "insurance recovery"]
    assert read(RECOVERIES, recoveries=both).amounts.tolist() == [500, 200]
    assert read(RECOVERIES, "net loss", net=True).amounts.tolist() == [500, 200]
    assert read("year,gross,net\n2021,10,7\n", net=True).amounts.tolist() == [7]
    assert read("year,loss,recovery\n2021,10,(3)\n", net=True).amounts.tolist() == [7]
    with pytest.raises(ValueError, match="`recoveries=`"):
        read("year,loss,insurance recovery\n2021,10,3\n", net=True)


def test_a_recovery_booked_on_its_own_row():
    text = "id,year,loss,recovery\na,2020,100,\na,2021,,30\nb,2021,,5\n"
    losses = read(text, event_id="id", net=True)
    assert (losses.amounts.tolist(), losses.rows_used) == ([70], 2)


def test_losses_written_as_negative():
    text = "year,loss\n2021,(10)\n2021,-20\n"
    with pytest.raises(ValueError, match="`sign=.negative.`"):
        read(text)
    assert read(text, sign="negative").amounts.tolist() == [10, 20]


@pytest.mark.parametrize(
    "text", [CURRENCIES, "date,loss\n2021-01-01,€100\n2021-01-02,$200\n2021-01-03,300 EUR\n"]
)
def test_mixed_currencies_are_never_added(text):
    with pytest.raises(
        ValueError, match="several currencies.*line 3.*`exchange_rates=.*`currency=.EUR.`"
    ):
        read(text)
    euros = read(text, currency="eur")
    assert (euros.amounts.tolist(), euros.left_out) == ([100, 300], {"currency other than EUR": 1})
    converted = read(text, exchange_rates={"USD": 0.5})
    assert (converted.amounts.tolist(), converted.currency) == ([100, 100, 300], "EUR")
    with pytest.raises(ValueError, match="several currencies"):
        read(text, currency="GBP", exchange_rates={"USD": 0.5})


def test_currencies_in_headers():
    assert read(CURRENCIES.replace("loss", "loss (CHF)")).currency == "CHF"
    assert len(read(CURRENCIES, currency_column="none")) == 3
    for other, cause in [("Loss USD", "several currencies"), ("Loss (EUR m)", "in millions")]:
        files = [io.StringIO(f"year,{name}\n2021,5\n") for name in ("Loss (EUR)", other)]
        with pytest.raises(ValueError, match=cause):
            read_losses(files)
    with pytest.raises(ValueError, match="both EUR and USD"):
        read("year,loss EUR,recovery USD\n2021,5,1\n", net=True)


@pytest.mark.parametrize("header", ["loss ($)", "Verlust nach dem Abschluss"])
def test_a_header_that_names_no_one_currency_does_not_hide_a_mix(header):
    with pytest.raises(ValueError, match="several currencies"):
        read(CURRENCIES.replace("loss", header))


@pytest.mark.parametrize("header", ["Date of Occurrence", "Valuta"])
def test_dates_are_not_currencies(header):
    text = f"Booking Date,{header},Loss\n2021-01-01,2020-01-01,5\n2021-01-01,2020-01-02,6\n"
    assert read(text).currency is None


def test_numeric_currency_codes():
    with pytest.raises(ValueError, match="several currencies"):
        read("year,loss,currency\n2021,5,978\n2021,6,840\n")


def test_a_row_with_no_currency_among_several_is_left_out():
    losses = read(CURRENCIES + "2021-01-04,400,\n", exchange_rates={"USD": 0.5})
    assert losses.left_out == {"no currency": 1}


def test_inflation_applies_to_each_booking(tmp_path):
    text = "id,year,loss\na,2019,100\na,2020,100\nb,2021,100\n"
    losses = read(text, event_id="id", inflation=0.1)
    assert losses.amounts == pytest.approx([121 + 110, 100])
    assert losses.recorded_amounts.tolist() == [200, 100]
    index = {2019: 80, 2020: 100, 2021: 120}
    assert read(text, price_index=index, price_year=2020).amounts == pytest.approx(
        [125, 100, 250 / 3]
    )
    (tmp_path / "index").write_text("Jahr;VPI\n2019;80,0\n2020;100,0\n2021;120,0\n")
    assert read(text, price_index=tmp_path / "index").amounts == pytest.approx([150, 120, 100])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inflation": 3}, "for 3% write `inflation=0.03`"),
        ({"inflation": float("nan")}, "yearly fraction"),
        ({"inflation": 0.1, "price_index": {}}, "not both"),
        ({"price_index": {2020: 1}}, "no value for 2021"),
        ({"price_index": {2021: 0}}, "above 0"),
        ({"price_year": 2020}, "needs `inflation=`"),
        ({"exchange_rates": {"USD": -1}}, "above 0"),
        ({"exchange_rates": {"USD": 2}}, "no row has a currency"),
        ({"decimal": ";"}, "decimal must be"),
        ({"date_order": "dmy"}, "date_order must be"),
        ({"separator": "::"}, "one character"),
        ({"encoding": "klingon"}, "not an encoding"),
        ({"header_line": 9}, "past the end"),
        ({"amount": "year", "date": "year"}, "different columns"),
        ({"event_id": "id"}, "no column 'id'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        read("year,loss\n2021,5\n", **options)


def test_losses_are_frozen_and_picklable():
    losses = read(BOOKINGS)
    with pytest.raises(ValueError, match="read-only"):
        losses.amounts[0] = 1
    copy = pickle.loads(pickle.dumps(losses))
    assert np.array_equal(copy.labels("line").codes, losses.labels("line").codes)


def test_notes_and_warnings_are_notices_with_codes():
    one = io.StringIO("id;Datum;Betrag;version;line\n1;25.03.2021;1,5;1;a\n1;26.03.2021;2,5;2;A")
    other = io.StringIO("id,date,loss,line\n2,2021-01-01,7,a")
    losses = read_losses([one, other], event_id="id")
    codes = {note.code for note in losses.notes}
    assert codes == {
        "date_column",
        "amount_column",
        "date_order",
        "decimal_comma",
        "bookings_summed",
    }
    assert [(w.code, w.kind) for w in losses.warnings] == [("possible_restatements", "warning")]
    assert [note.code for note in losses.labels("line").notes] == ["labels_merged"]
