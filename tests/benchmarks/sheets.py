"""A whole sheet after one edit, in units of QuantLib's time for daily-call."""

import itertools
import os
from unittest import mock

import swing_udfs

from tests.benchmarks.against_quantlib import peer
from tests.benchmarks.desk_deals import call
from tests.benchmarks.timing import duration, medians, verdict
from tests.sheet_deals import DEALS, FORMULAS

#: The most that each sheet should take.
_MOST = {
    "gas": 0.5,
    "gas-with-monthly-limits": 3,
    "store": 2,
    "two-factor-store": 8,
    "supply": 6,
    "step-store-last-week": 1,
}
_EDITS = itertools.count(1)


def _edited(terms, formulas):
    """Each call moves the vol a little, so that nothing is left from the last."""

    def recalculate():
        changed = terms | {"vol": terms["vol"] + 1e-6 * next(_EDITS)}
        for name in formulas:
            call(getattr(swing_udfs, name), changed)()

    return recalculate


def _row(name, most, unit):
    jobs = {"sheet": _edited(DEALS[name], FORMULAS), "price": _edited(DEALS[name], FORMULAS[:1])}
    times = medians(jobs | {"unit": unit}, 3)
    sheet, price = (times[job] / times["unit"] for job in jobs)
    return [name, duration(times["sheet"]), f"**{sheet:.2g}**", f"{price:.2g}", verdict(most, sheet <= most)]


def write(page):
    page.text("""
        ## Sheets

        A sheet is the price, report, decision, profile, hedges, boundary and distribution of one deal, after
        one edit and with the result cache on. The unit is QuantLib's time for daily-call in the same run. The
        deals are in `tests/sheet_deals.py`.
        """)
    unit = peer("daily-call", (1, 400))
    with mock.patch.dict(os.environ, XLSWING_RESULT_CACHE="1"):
        rows = [_row(name, most, unit) for name, most in _MOST.items()]
    page.table(["deal", "time", "the sheet", "its price alone", "required"], rows)
