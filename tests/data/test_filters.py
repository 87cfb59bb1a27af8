"""Row filters, other columns of numbers, stated scales, and external losses without dates."""

import io

import numpy as np
import pytest

from loss_files import read
from oprisk import read_losses
from oprisk.data.events import read_events
from oprisk.data.losses import event_numbers, reading_options
from oprisk.data.tables.scales import scale_in_header, scale_in_title

TEXT = """id,date,Credit Boundary,level,assets,loss
a,2021-01-05,N,1,,10
a,2021-01-06, n,2,7.5,20
b,2021-01-07,Y,1,8,about 40
c,2021-01-08,,3,n/a,80
Total,,,,,150
"""


@pytest.mark.parametrize(
    ("where", "amounts"),
    [
        ({"credit_boundary": "N"}, [10, 20]),
        ({"Credit Boundary": ["N", ""]}, [10, 20, 80]),
        ({"Credit Boundary": "(blank)"}, [80]),
        ({"Credit Boundary": "N", "level": [1.0, 3]}, [10]),
    ],
)
def test_a_filter_keeps_rows_and_accounts_for_the_rest(where, amounts):
    losses = read(TEXT, where=where)
    assert losses.amounts.tolist() == amounts
    assert losses.left_out["total row"] == 1
    assert sum(n for why, n in losses.left_out.items() if "filter" in why) == 4 - len(amounts)
    assert reading_options(losses) == {"where": where}


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"Credit Boundry": "N"}, "Did you mean 'Credit Boundary'"),
        ({"Credit Boundary": ["N", "No"]}, "no row has 'No'.*nearest values are 'n'|'N'"),
        ({"level": []}, "needs a value"),
        ({"level": None}, "needs a value"),
        ("level", "must map columns"),
    ],
)
def test_a_wrong_filter_is_refused(where, message):
    with pytest.raises(ValueError, match=message):
        read(TEXT, where=where)


def test_a_value_need_occur_in_only_one_file():
    files = [io.StringIO(f"year,unit,loss\n2021,{unit},{n}") for n, unit in enumerate("ab", 1)]
    assert read_losses(files, where={"unit": "b"}).amounts.tolist() == [2]


def test_a_number_for_each_event():
    losses = read(TEXT, event_id="id", skip_unreadable=True)
    np.testing.assert_array_equal(event_numbers(losses, "Assets"), [7.5, np.nan])
    with pytest.raises(ValueError, match="'a' .line 2.*not a number"):
        event_numbers(losses, "id")


@pytest.mark.parametrize(
    "text",
    [
        "Consortium losses\nBank,Type,Loss\nA,Fraud,5\nB,Fraud,7\nTotal,,12\n",
        "Loss\n5\n7\n",
        "Date;Loss\n2021-03-04;5\n;7\n",
    ],
)
def test_external_losses_need_no_dates(text):
    losses = read_events(io.StringIO(text), {}, "external")
    assert (losses.amounts.tolist(), losses.warnings) == ([5, 7], ())
    assert "2 events" in repr(losses)


SCALES = {
    0: "Loss|Loss over 10,000|Loss above 1 million|M&A loss|Loss (EUR)|Cost B|Amount 2000|K factor"
    "|Loss > 10k|Miles|Loss TRY|Loss KRW|Loss MXN|Loss over 10 000",
    3: "Loss (EUR '000)|Loss $000|Loss (000s)|Schaden TEUR|Perte (k€)|Verlust in Tsd. EUR|LossK"
    "|loss_in_thousands|Belopp tkr|Kwota (tys. zł)|Loss x1000|Bedrag (x € 1.000)|Loss £k"
    "|Importe (miles de euros)|Убыток, тыс. руб.|Damage ('000 US$)|損失 (千円)|Valor (R$ mil)",
    6: "Loss (€m)|Loss in millions|Schaden Mio. €|MSEK|Loss USDm|Loss $MM|Perte M€|loss_mn",
    9: "Loss (bn)|Mrd. EUR|Loss $B",
}


@pytest.mark.parametrize("power", SCALES)
def test_the_scale_in_a_header(power):
    headers = SCALES[power].split("|")
    assert {header: scale_in_header(header) for header in headers} == dict.fromkeys(headers, power)


def test_a_stated_scale_is_reported_and_not_applied():
    losses = read("All amounts in EUR thousands\ndate,loss\n2021-03-04,9.5\n")
    assert (losses.amounts.tolist(), losses.stated_scale) == ([9.5], 1000)
    assert [(w.code, "in thousands" in w) for w in losses.warnings] == [("stated_scale", True)]
    assert scale_in_title("Billion-Dollar Disasters in the U.S.") == 0
    with pytest.raises(ValueError, match="'Recovery .m.' is in millions but 'Loss' is in units"):
        read("date,Loss,Recovery (m)\n2021-03-04,9,1\n", net=True)
