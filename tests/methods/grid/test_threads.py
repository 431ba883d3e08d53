"""Tables whose paths and stretches are shared out among threads."""

import numpy as np
import pytest

import xlswing
from xlswing.methods.grid.solution import GridSolution

STORE = {"start": 0, "maturity": 0.2, "exercise": "daily", "capacity": 20, "end_inventory": 0}
STORE |= {"max_injection": 1, "max_withdrawal": 2}
STORE |= {"model": "mean-reverting", "forward": 30, "vol": 0.6, "reversion": 6, "rate": 0.03}


def test_threads_change_no_table_and_paths_earn_the_price(monkeypatch):
    # So little is kept that the dates are solved again, stretch by stretch.
    for name in ("KEPT_NUMBERS", "_RECORDED"):
        monkeypatch.setattr(f"xlswing.methods.grid.general.sweep.{name}", 1)
    tables = []
    for threads in ("1", "3"):
        monkeypatch.setenv("XLSWING_THREADS", threads)
        solution = GridSolution(*xlswing.from_terms(STORE))
        tables.append((solution.flows().cash, solution.outcomes(14_000, 1).cash))
    for alone, shared in zip(*tables, strict=True):
        np.testing.assert_allclose(shared, alone, rtol=1e-12)
    price, (expected, paths) = solution.refined.value, tables[1]
    assert expected.sum() == pytest.approx(price, rel=1e-3)
    assert abs(paths.mean() - price) < 4 * paths.std() / np.sqrt(len(paths))
