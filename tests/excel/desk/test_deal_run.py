"""The live price of a deal's sheet, and what Calculate writes."""

import datetime as dt
import threading

import pytest

from tests.excel.desk.cells import SWING, deal_cells
from xlswing.core import limits
from xlswing.excel import names
from xlswing.excel.desk import deal_run, headline
from xlswing.excel.desk.background import Job
from xlswing.excel.formulas import FORMULAS, memory
from xlswing.excel.inputs import missing_name
from xlswing.excel.inputs.deal import deal_fingerprint, sheet_deal
from xlswing.methods import auto, registry, sampling
from xlswing.terms import make_deal

TWO_YEARS = SWING | {"maturity": dt.datetime(2029, 9, 30), "exercise": "weekly"}


def written(terms):
    steps = [step for chunk in deal_run.deal_steps(deal_cells(terms)) for step in chunk if step.name]
    # A run that is stopped must leave the sheet stale.
    assert [steps[0].name, steps[-1].name] == [names.DEAL_LAST] * 2 and "inputs" not in steps[0].value
    return {step.name: step.value for step in steps}


def test_a_quick_price_is_live(monkeypatch):
    monkeypatch.setattr(headline, "QUICK_SECONDS", 600)
    monkeypatch.setattr(headline, "_gave_up_at", -1e9)
    assert headline.live_headline(deal_cells(SWING)) == written(SWING)[names.DEAL_LAST]


def test_a_slow_price_is_abandoned_and_marked_stale(monkeypatch):
    ended = threading.Event()

    def endless(*_):
        try:
            while not ended.wait(0.01):
                limits.check_wanted()
        finally:
            ended.set()

    monkeypatch.setattr(registry, "solve", endless)
    cells = deal_cells(SWING)
    live = headline.live_headline(cells)
    assert live.split()[:3] == [*deal_fingerprint(cells).split(), "Stale:"]
    assert ended.wait(60)


@pytest.mark.parametrize("method", ["auto", "lsm"])
def test_a_solver_stops_when_it_is_no_longer_wanted(method):
    deal, begun = make_deal(sheet_deal(deal_cells(SWING | {"method": method})).terms), threading.Event()
    job = Job(lambda: begun.wait() and registry.solve(deal.contract, deal.model, deal.settings))
    job.abandon()
    begun.set()
    with pytest.raises(limits.Abandoned):
        job.result()


def test_two_years_have_a_bar_and_a_row_for_each_month():
    found, terms = written(TWO_YEARS), sheet_deal(deal_cells(TWO_YEARS)).terms
    _, *profile = FORMULAS["SWING_PROFILE"].function(terms, "by", "month")
    _, *hedges = FORMULAS["SWING_DELTAS"].function(terms)
    labels, volumes, forwards = found[names.DEAL_BARS]
    assert (len(labels), labels[0], labels[-1]) == (24, "Oct-27", "Sep-29")
    assert volumes == pytest.approx([row[1] for row in profile])
    assert forwards == pytest.approx([row[2] for row in hedges])
    assert [row[4] for row in found[names.DEAL_MONTHS][1:]] == pytest.approx(forwards)


def test_a_table_that_cannot_be_given_says_why_and_costs_no_other():
    found = written(SWING | {"max_ramp": 350, "max_total": 7000, "maturity": dt.datetime(2027, 10, 20)})
    assert found[names.DEAL + names.RUN_NOTE].startswith("Warning: no triggers.")
    assert any(name == "no triggers" and "max_ramp" in text for name, text in found[names.DEAL_REPORT])
    assert found[names.DEAL_DECISION][0][0] == "volume" and len(found[names.DEAL_MONTHS]) == 2


def test_a_refused_deal_keeps_no_old_table():
    found = written(SWING | {"strike": "abc"})
    assert all(found[name] == [[""]] for name in names.DEAL_OUTPUTS)
    assert found[names.DEAL + names.RUN_NOTE].startswith("Refused")


def test_calculate_outlives_the_row_of_its_greeks_switch():
    cells = deal_cells(SWING)

    def table(name):
        if name == names.DEAL_GREEKS:
            raise missing_name(name)
        return cells(name)

    found = {step.name: step.value for chunk in deal_run.deal_steps(table) for step in chunk}
    assert found[names.DEAL_SENSITIVITIES][0][0] == "delta"


def test_the_threads_of_an_abandoned_job_stop_too(monkeypatch):
    monkeypatch.setattr(sampling, "thread_count", lambda: 2)
    begun, done = threading.Event(), []
    job = Job(lambda: begun.wait() and sampling.in_parallel(done.append, range(9)))
    job.abandon()
    begun.set()
    with pytest.raises(limits.Abandoned):
        job.result()
    assert not done


def test_a_solution_serves_one_thread_and_is_dropped_if_abandoned(monkeypatch):
    monkeypatch.delenv("XLSWING_RESULT_CACHE", raising=False)
    deal = make_deal(sheet_deal(deal_cells(SWING | {"max_ramp": 350, "max_total": 7001})).terms)

    def solution(*terms):
        registry.solve(*terms)
        return auto.grid_solution(*terms)

    def cut_short(*terms):
        assert solution(*terms) is first
        assert Job(lambda: memory.solved(solution, deal)).result() is not first
        raise limits.Abandoned

    first = memory.solved(solution, deal)
    with pytest.raises(limits.Abandoned):
        memory.solved(cut_short, deal)
    assert memory.solved(solution, deal) is not first
