"""A deal's sheet gives the price that Python gives for the same terms, or cites the cell at fault."""

import pytest

import xlswing
from tests.excel.desk.cells import CURVE, SWING, TODAY, TTF, deal_cells
from xlswing.excel import names
from xlswing.excel.desk.headline import headline
from xlswing.excel.inputs.deal import deal_fingerprint

STORE = {name: SWING[name] for name in ("start", "maturity", "exercise")} | {"capacity": 1000}
OCTOBER = ["2027-10-01", "2027-10-31"]


def in_python(terms):
    given = {name: value for name, value in terms.items() if value is not None}
    return xlswing.price(
        *xlswing.from_terms(TTF | {"valuation_date": TODAY, "forward": CURVE} | given)[:2]
    ).value


def status(*arguments, **options):
    return headline(deal_cells(*arguments, **options))[0].status


@pytest.mark.parametrize(
    ("terms", "title", "rows", "meant"),
    [
        (SWING, "period_limits", [["Oct-27", "Oct-27", 1000, 9000]], [[*OCTOBER, 1000, 9000]]),
        (SWING, "period_limits", [["Oct-27", "1000", 9000]], [[*OCTOBER, 1000, 9000]]),
        (SWING, "period_limits", [["Oct-27", None, 15_000]], [[*OCTOBER, 15_000, None]]),
        (SWING, "period_limits", [["Oct-27", None, None, 9000]], [[*OCTOBER, None, 9000]]),
        (SWING, "period_limits", [["month", "max", "min"], ["Oct-27", 9000, 1000]], [[*OCTOBER, 1000, 9000]]),
        (
            SWING,
            "period_limits",
            [["Oct-27", None, 20_000, None, None, 2]],
            [[*OCTOBER, 20_000, None, None, 2]],
        ),
        (SWING, "holidays", [["2027-10-05"], ["2027-11-09"]], ["2027-10-05", "2027-11-09"]),
        (SWING | {"max_daily": None}, "max_daily", [["Oct-27", 450], ["Nov-27", 730]], None),
        (SWING, "rate", [["1m", 0.02], ["1y", 0.09]], None),
        (STORE, "ratchets", [[0, 110, 50], [1000, 50, 130]], None),
        (STORE, "ratchets", [["2027-10-01", "0-20%", 110, 50], ["2027-10-01", "20-100%", 50, 130]], None),
        (STORE, "ratchets", [["2027-10-01", 0, 200, 110, 50], ["2027-10-01", 200, 1000, 50, 130]], None),
        (SWING | {"notice": "2d"}, "nominated", [["2027-10-01", "2027-10-02", 350]], None),
    ],
)
def test_any_table_is_priced(terms, title, rows, meant):
    found, _ = headline(deal_cells(terms, [(title, rows)]))
    assert found.status == "OK"
    assert found.price == pytest.approx(in_python(terms | {title: meant or rows}), rel=1e-9)


def test_a_term_can_name_a_block_of_the_curves_sheet():
    rows = [["Oct-27", 30.0], ["Nov-27", 32.5]]
    found, _ = headline(deal_cells(SWING | {"strike": "steps"}, curves=[["Steps", None], *rows]))
    assert found.price == pytest.approx(in_python(SWING | {"strike": rows}), rel=1e-9)


def test_a_deal_overrides_its_market_and_shows_which_it_is():
    found, _ = headline(deal_cells(SWING | {"vol": 0.9, "position": -2}))
    assert found.price == pytest.approx(-2 * in_python(SWING | {"vol": 0.9}), rel=1e-9)
    assert found.per_unit == pytest.approx(found.price / (2 * 30_100))
    assert (found.currency, found.market) == ("EUR", "TTF, mean-reverting, 01 Oct 2027, but own vol")
    assert headline(deal_cells(SWING))[0].market == "TTF, mean-reverting, 01 Oct 2027"


def test_a_term_that_the_market_sheet_hides_does_not_act():
    markets = [("TTF", TTF | {"long_vol": 0.4}, CURVE)]
    found, _ = headline(deal_cells(SWING | {"model": "multi-factor", "long_vol": 0.1}, markets=markets))
    assert found.price == pytest.approx(
        in_python(SWING | {"model": "multi-factor", "long_vol": 0.1}), rel=1e-9
    )
    assert "long_vol" not in headline(deal_cells(SWING, markets=markets))[1].terms


@pytest.mark.parametrize(
    ("terms", "tables", "options", "said"),
    [
        (SWING | {"strike": "abc"}, [], {}, 'Row 13: strike is "abc"'),
        (SWING | {"strke": 3}, [], {}, '"strke" in row 19 of sheet Gas'),
        (SWING | {None: 3}, [], {}, "in row 19 of sheet Gas"),
        (SWING | {"max_daily": None}, [], {}, "Row 17: max_daily is not given"),
        (SWING, [], {"market": "PEG"}, 'Row 11: market is "PEG": choose one on the Market sheet (TTF)'),
        (SWING, [], {"markets": [("TTF", TTF | {"vol": -1}, CURVE)]}, "Market sheet, TTF, row 25: vol is -1"),
        (SWING, [], {"markets": [("TTF", TTF, [["Oct-27", 31], ["Nov-27", "x"]])]}, "forward row 22"),
        (SWING, [], {"markets": [("TTF", TTF, CURVE)] * 2}, "has two of that name"),
        (SWING, [("max_daily", [["Q4-27", 500]])], {}, "column B: max_daily is also given in row 17"),
        (
            SWING,
            [("holidays", []), (None, [["Q4-27", 500]])],
            {},
            "The table in column J is headed by nothing",
        ),
        (STORE, [("ratchets", [[0, 9, 5], [500, "x", 1], [1000, 5, 9]])], {}, "ratchets row 45"),
        (STORE | {"capacity": 873_500}, [("ratchets", [[0, 9, 5], [0.2, 7, 6], [1, 5, 9]])], {}, "shares of"),
    ],
)
def test_a_refusal_cites_the_sheet(terms, tables, options, said):
    found = status(terms, tables, **options)
    assert found.startswith("Refused.") and said in found


def test_only_what_a_deal_reads_makes_it_stale():
    def inputs(own=TTF, other=TTF, steps=30.0, spare=1.0, terms=SWING):
        curves = [["Steps", None, None, "Spare", None], ["Q4-27", steps, None, "Q4-27", spare]]
        markets = [("TTF", own, CURVE), ("NBP", other, CURVE)]
        return deal_fingerprint(deal_cells(terms | {"strike": "Steps"}, markets=markets, curves=curves))

    moved = TTF | {"vol": 0.61}
    assert inputs() == inputs(other=moved) == inputs(spare=2.0)
    changed = inputs(own=moved), inputs(steps=31.0), inputs(terms=SWING | {"max_daily": 701})
    assert len({inputs(), *changed}) == 4


def test_a_stored_result_goes_stale_with_the_names_of_curves_and_with_its_refusal():
    def inputs(first, second, **terms):
        return deal_fingerprint(deal_cells(SWING | terms, curves=[[first, None, second], [30, None, 700]]))

    assert inputs("a", "b", strike="a", max_daily="b") != inputs("b", "a", strike="a", max_daily="b")
    assert inputs("a", None) != inputs("a", "b")


def test_rows_pasted_over_a_table_s_hints_are_read():
    days = ["2027-11-09", "2027-11-10"]
    cells = deal_cells(SWING, [("holidays", [days[1:]])])
    cells(names.DEAL_TABLES)[1][0] = days[0]
    assert headline(cells)[0].price == pytest.approx(in_python(SWING | {"holidays": days}), rel=1e-9)


@pytest.mark.parametrize("rows", [[], [[*OCTOBER, None, 3000]]])
def test_a_table_is_read_by_its_hints_once_a_column_is_deleted(rows):
    cells = deal_cells(SWING, [("period_limits", rows)])
    for row in cells(names.DEAL_TABLES):
        del row[2]
    meant = in_python(SWING | {"period_limits": rows or None})
    assert headline(cells)[0].price == pytest.approx(meant, rel=1e-9)


def test_a_table_that_runs_out_of_the_range_is_refused():
    cells = deal_cells(SWING, [("period_limits", [[*OCTOBER, 0, 3000]])])
    for row in cells(names.DEAL_TABLES):
        del row[3:]
    assert "runs past the yellow columns" in headline(cells)[0].status


def test_a_column_inserted_among_the_terms_is_refused():
    cells = deal_cells(SWING)
    for row in cells(names.DEAL_TERMS):
        row.insert(1, None)
    assert "undo the column" in headline(cells)[0].status


@pytest.mark.parametrize("at", [3, 5])
def test_columns_inserted_in_a_market_lose_no_quotes(at):
    cells = deal_cells(SWING, markets=[("TTF", TTF | {"vol": None}, [[*row, 0.4] for row in CURVE])])
    before = headline(cells)[0]
    for row in cells(names.MARKETS):
        row[at:at] = [None, None]
    assert before.price and headline(cells)[0].price == pytest.approx(before.price, rel=1e-9)
