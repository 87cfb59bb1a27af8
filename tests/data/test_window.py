import datetime
import io

import pytest

import oprisk as op
from banks import losses, rows
from oprisk.data.window import choose_window


def window_of(events, start=None, end=None):
    window, kept, notes = choose_window(events, start, end)
    return str(window.start), str(window.end), kept, " ".join(notes)


def test_whole_years_when_the_gaps_are_plausible():
    assert window_of(losses(rows([2, 0, 1])))[:2] == ("2015-01-01", "2017-12-31")


def test_an_improbable_gap_stops_at_the_month():
    busy = [row for row in rows([200] * 3) if "2015-03-20" < row[0] < "2017-02-10"]
    start, end, _, notes = window_of(losses(busy))
    assert (start, end) == ("2015-03-01", "2017-02-28")
    assert "2017 looks incomplete" in notes


@pytest.mark.parametrize(("count", "end"), [(13, "2015-12-31"), (14, "2015-06-30")])
def test_the_gap_is_cut_at_a_chance_of_one_in_a_thousand(count, end):
    # 184 days are empty: exp(-13 * 0.504) = 0.0014, and exp(-14 * 0.504) = 0.0009.
    events = [("2015-01-01", "a", 5 + n) for n in range(count - 1)] + [("2015-06-30", "a", 1)]
    assert window_of(losses(events))[1] == end


def test_years_alone_give_whole_years():
    events = op.read_losses(io.StringIO("year,loss\n" + "2020,5\n2021,7\n" * 500))
    assert window_of(events)[:2] == ("2020-01-01", "2021-12-31")
    with pytest.raises(ValueError, match="must name whole years"):
        window_of(events, "2020-06")


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        (2016, "2016", ("2016-01-01", "2016-12-31")),
        ("2016-02", "2016-02", ("2016-02-01", "2016-02-29")),
        (datetime.date(2016, 3, 5), datetime.datetime(2019, 1, 2, 9), ("2016-03-05", "2019-01-02")),
    ],
)
def test_given_ends_hold_and_other_rows_are_counted(start, end, expected):
    events = losses(rows([24] * 3))
    *ends, kept, _ = window_of(events, start, end)
    assert tuple(ends) == expected
    inside = sum(expected[0] <= str(day) <= expected[1] for day in events.dates)
    assert (len(kept), kept.left_out) == (inside, {"outside the window": 72 - inside})


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        ("03/04/2016", None, "such as 2015-06-30"),
        (None, "2016-02-30", "such as 2015-06-30"),
        (2017, 2015, "after its end"),
        (2030, None, "no loss lies in the window"),
    ],
)
def test_bad_ends_are_refused(start, end, message):
    with pytest.raises(ValueError, match=message):
        window_of(losses(rows([5] * 3)), start, end)


def test_part_years_are_exposure():
    window = op.Window(datetime.date(2019, 10, 20), datetime.date(2021, 1, 31))
    assert window.exposure.tolist() == pytest.approx([73 / 365, 1, 31 / 365])
    assert op.Window(datetime.date(2020, 7, 2), datetime.date(2020, 12, 31)).years == 0.5
