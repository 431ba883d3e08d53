"""Tables and plots as people read them."""

import datetime as dt

import numpy as np
import pytest

from xlswing.cli.plot import draw
from xlswing.cli.tables import print_table
from xlswing.terms import make_deal

MARKET = {"model": "mean-reverting", "forward": 30, "vol": 0.6, "reversion": 6, "rate": 0.03}
MARKET |= {"maturity": 1, "exercise": 12}


def test_a_table_by_month_names_months_and_has_the_same_decimals_down_a_column(capsys):
    first, second = dt.datetime(2027, 10, 1), dt.datetime(2027, 11, 1)
    print_table([["month", "cash", "price"], [first, -1234567.891, 31.2], [second, -1e-9, 5.0]])
    print_table([["date", first], ["paths", 20000], ["gamma", 1.5e-7]])
    assert capsys.readouterr().out.split()[3:] == [
        *("Oct-27", "-1,234,568", "31.2000", "Nov-27", "0", "5.0000"),
        *("date", "2027-10-01", "paths", "20,000", "gamma", "1.5e-07"),
    ]


@pytest.mark.parametrize(
    ("terms", "start"),
    [
        ({"payoff": "call", "strike": 30, "rights": 5}, 5),
        ({"payoff": "call", "strike": 30, "max_daily": 1, "max_total": 5.5}, 0),
        ({"capacity": 6, "inventory": 2, "max_injection": 1, "max_withdrawal": 1}, 2),
    ],
)
def test_a_plotted_line_begins_when_its_state_can_first_be_reached(terms, start):
    lines = draw(make_deal(MARKET | terms)).axes[-1].get_lines()
    begins = {
        float(line.get_label()): np.isfinite(line.get_ydata()).argmax()
        for line in lines
        if line.get_label()[0].isdigit()
    }
    assert len(begins) > 3 and begins == {state: np.ceil(abs(state - start)) for state in begins}
