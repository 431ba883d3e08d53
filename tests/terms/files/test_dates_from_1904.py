"""A saved 1904 workbook whose dates are plain numbers means what one with real dates does."""

import datetime as dt

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, to_excel

from tests.commands import read_table, xlswing
from tests.excel.template import opened, released, term_cell
from xlswing.batch.rows import value_row
from xlswing.excel.reading import read_workbook
from xlswing.terms import make_deal, read_history
from xlswing.terms.files.loading import load_term_file, read_rows

OCTOBER, NOVEMBER, DECEMBER = (dt.datetime(2027, month, 1) for month in (10, 11, 12))
DAY, HOUR = dt.timedelta(days=1), dt.timedelta(hours=1)
#: The quantities are as large as the serials of dates, and must stay quantities.
DEAL = {
    "payoff": "call",
    "strike": 30,
    "valuation_date": OCTOBER,
    "start": OCTOBER,
    "maturity": DECEMBER - DAY,
    "exercise": "daily",
    "max_daily": 20_000,
    "max_total": 100_000,
    "model": "mean-reverting",
    "vol": 0.6,
    "reversion": 6,
    "rate": 0.03,
    "forward": 31,
}


@pytest.fixture
def both(tmp_path):
    """Writes rows with real dates, and with their numbers in a 1904 workbook."""

    def write(rows):
        real, numbers = openpyxl.Workbook(), openpyxl.Workbook()
        numbers.epoch = MAC_EPOCH
        for row in rows:
            real.active.append(row)
            numbers.active.append([to_excel(c, MAC_EPOCH) if isinstance(c, dt.date) else c for c in row])
        real.save(tmp_path / "real.xlsx")
        numbers.save(tmp_path / "1904.xlsx")
        return tmp_path / "real.xlsx", tmp_path / "1904.xlsx"

    return write


def priced_parts(terms):
    deal = make_deal(terms)
    return deal.contract, deal.model


def test_a_term_file(both):
    expected, found = (priced_parts(load_term_file(path)) for path in both(list(map(list, DEAL.items()))))
    assert found == expected == priced_parts(DEAL)


@pytest.mark.parametrize(
    ("term", "rows"),
    [
        ("forward", [[OCTOBER, 31], [NOVEMBER, 33]]),
        ("forward", [["from", "to", "price"], [OCTOBER, NOVEMBER - DAY, 31], [NOVEMBER, DECEMBER - DAY, 33]]),
        ("forward", [[OCTOBER, NOVEMBER, DECEMBER], [31, 33, 35]]),
        ("forward", [["time", "price"], *([OCTOBER + at * HOUR, 30 + at % 7] for at in range(61 * 24))]),
        ("max_daily", [["date", "max_daily"], [OCTOBER, 20_000], [NOVEMBER, 46_000]]),
        ("exercise", [[OCTOBER + 7 * week * DAY] for week in range(8)]),
        ("holidays", [[NOVEMBER], [NOVEMBER + DAY]]),
    ],
)
def test_a_curve_or_a_list(both, term, rows):
    terms = DEAL | {"exercise": "weekdays" if term == "holidays" else "daily"}
    expected, found = (priced_parts(terms | {term: read_rows(path)}) for path in both(rows))
    assert found == expected != priced_parts(terms)


def test_a_history(both):
    rows = [["date", "price"], *([OCTOBER + at * DAY, 30 + at % 7] for at in range(40))]
    expected, found = (str(read_history(read_rows(path))) for path in both(rows))
    assert found == expected


def test_a_table_of_deals_priced_in_other_processes(both, tmp_path):
    deals = [DEAL | {"valuation_date": OCTOBER - days * DAY} for days in range(3)]
    # Beside a date in text, a number misread by four years would change the price.
    deals = [deal | {"start": "2027-10-01", "maturity": "2027-11-30"} for deal in deals]
    _, path = both([list(DEAL), *(list(deal.values()) for deal in deals)])
    assert xlswing("run", path, "-o", tmp_path / "out.csv", "--workers", 2).code == 0
    rows = read_table(tmp_path / "out.csv")
    assert [float(row["price"]) for row in rows] == [value_row(deal).price for deal in deals]
    assert float(rows[0]["max_daily"]) == 20_000


def test_our_own_workbook(tmp_path):
    book = opened(released())
    book.save(tmp_path / "real.xlsm")
    book.epoch = MAC_EPOCH
    today = term_cell(book, "GasContract", "valuation_date")
    today.value, today.number_format = to_excel(today.value, MAC_EPOCH), "General"
    book.save(tmp_path / "1904.xlsm")
    expected, found = (read_workbook(tmp_path / name, "Gas").base for name in ("real.xlsm", "1904.xlsm"))
    assert priced_parts(found) == priced_parts(expected)
