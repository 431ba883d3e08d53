"""The requests of Scenarios.bas, made from Python to any server: `ask(function, *arguments)`."""

import contextlib
import datetime as dt
import time

import pytest

import xlswing
from tests.excel.desk.cells import CURVE, SWING, TODAY, TTF, deal_cells
from xlswing.excel import names
from xlswing.excel.desk.headline import FIELD_WIDTH, Headline
from xlswing.excel.desk.steps import Step

_ROOM = 400.0


def _as_excel_gives(cells):
    rows = [[float(cell) if type(cell) is int else cell for cell in row] for row in cells]
    values = rows[0][0] if len(rows) == len(rows[0]) == 1 else rows
    return values, f"{cells.top} {cells.left} {cells.sheet}"


def live(ask, table):
    """The price and the status of a deal's live cell."""
    ranges = [part for name in names.DEAL_INPUTS for part in _as_excel_gives(table(name))]
    return unpacked(ask("sheet_macro", "live", names.DEAL, *ranges))


def unpacked(text):
    price = text[FIELD_WIDTH : 2 * FIELD_WIDTH].strip()
    return float(price) if price else None, text[FIELD_WIDTH * Headline._fields.index("status") :]


def begin(ask, table, button=names.DEAL):
    request = []
    for name in ask("sheet_macro", "needs", button).split(" "):
        with contextlib.suppress(KeyError):
            values, place = _as_excel_gives(table(name))
            request += [name, values, f"{name}@", place]
    return ask("sheet_macro", "begin", button, *request)


def written(ask, token):
    """What the run puts under each name: a value, or the rows of a table as the server gives them."""
    found, deadline = {}, time.monotonic() + 600
    while time.monotonic() < deadline:
        reply = ask("sheet_macro", "next", token)
        assert isinstance(reply, list), reply
        for step in (Step(*row) for row in reply[1:]):
            if step.verb == "done":
                return found
            if step.verb == "put":
                found[step.name] = step.value
            elif step.verb in ("table", "bars"):
                found[step.name] = ask("sheet_macro", "table", token, step.value, _ROOM, _ROOM)
    raise TimeoutError("the run does not end")


def check_a_deals_requests(ask):
    """Calculate, then the live cell, a refusal, and a run that is stopped."""
    terms = TTF | {"valuation_date": TODAY, "forward": CURVE} | SWING
    expected = xlswing.price(*xlswing.from_terms(terms)[:2]).value
    assert ask("sheet_macro", "ready") == "OK"
    found = written(ask, begin(ask, deal_cells(SWING)))
    assert unpacked(found[names.DEAL_LAST]) == (pytest.approx(expected, rel=1e-6), "OK")
    assert found[names.DEAL + names.RUN_NOTE].startswith("Up to date")
    headings, *months = found[names.DEAL_MONTHS]
    assert [month[0] for month in months] == [(TODAY - dt.datetime(1899, 12, 30)).days + at for at in (0, 31)]
    assert sum(month[headings.index("'cash flow")] for month in months) == pytest.approx(expected, rel=1e-3)

    # A busy machine may not answer at once, even from memory.
    for _ in range(100):
        price, status = live(ask, deal_cells(SWING))
        if not status.startswith("Stale"):
            break
        time.sleep(0.3)
    assert (price, status) == unpacked(found[names.DEAL_LAST])

    refused = written(ask, begin(ask, deal_cells(SWING | {"strike": "größe"})))
    assert unpacked(refused[names.DEAL_LAST])[1].startswith('Refused. Row 13: strike is "größe"')
    assert not refused[names.DEAL_MONTHS] or refused[names.DEAL_MONTHS] == [""]

    token = begin(ask, deal_cells(SWING | {"maturity": dt.datetime(2029, 9, 30), "max_total": 300_100}))
    ask("sheet_macro", "next", token)
    assert ask("sheet_macro", "stop", token) == "OK"
    assert "interrupted" in ask("sheet_macro", "next", token)
    again = written(ask, begin(ask, deal_cells(SWING)))
    assert again[names.DEAL_LAST] == found[names.DEAL_LAST]
