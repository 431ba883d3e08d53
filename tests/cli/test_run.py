import errno
import sqlite3
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

from tests.commands import PUT, PUT_PRICES, read_table, write_table, xlswing
from xlswing.batch import chunks, plan
from xlswing.batch.journal import open_journal
from xlswing.batch.rows import overlaid, value_row
from xlswing.cli import progress
from xlswing.excel.reading import read_workbook

DEALS = [{"name": f"deal {rights}", **PUT, "rights": rights} for rights in range(1, 6)]
CURVED = DEALS[0] | {"name": "curved", "forward": "curve.csv"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_table(Path("deals.csv"), DEALS)
    Path("curve.csv").write_text("first,last,price\n0,1,101\n", encoding="utf-8")


@pytest.fixture
def priced(monkeypatch):
    """The terms of each row that is really priced."""
    calls = []
    monkeypatch.setattr(chunks, "value_row", lambda *row: calls.append(row[0]) or value_row(*row))
    return calls


def run(*words, deals="deals.csv", output="out.csv"):
    return xlswing("run", deals, "-o", output, "--workers", 1, *words)


def prices(output="out.csv"):
    return [float(row["price"]) if row["price"] else None for row in read_table(Path(output))]


def run_while_locked(monkeypatch, *words):
    def locked(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", locked)
        return run(*words)


def test_the_output_is_the_input_and_three_columns():
    assert run().code == 0
    assert Path("out.csv").read_bytes().startswith(",".join([*DEALS[0], "price,error,status\r\n"]).encode())
    assert prices() == pytest.approx(PUT_PRICES, rel=1e-4)
    assert {path.name for path in Path().iterdir()} == {"deals.csv", "curve.csv", "out.csv"}


def test_bad_rows_give_their_reasons_and_the_rest_go_on():
    write_table(Path("deals.csv"), [DEALS[0] | {"vol": -1}, CURVED | {"forward": "gone.csv"}, DEALS[1]])
    outcome = run()
    assert outcome.code == 1 and "1 of 3 rows (2 refused)" in outcome.out
    assert "Line 2: Refused: vol is -1" in outcome.err and "Line 3: Refused: forward: gone.csv" in outcome.err
    assert prices() == [None, None, pytest.approx(PUT_PRICES[1], rel=1e-4)]


def test_scenarios_cross_the_deals_and_files_are_found_beside_their_table():
    Path("shocks").mkdir()
    Path("shocks/curve.csv").write_text("first,last,price\n0,1,90\n", encoding="utf-8")
    write_table(Path("deals.csv"), [DEALS[0], CURVED])
    write_table(Path("shocks/s.csv"), [{"name": "two", "rights": 2}, {"name": "low", "forward": "curve.csv"}])
    assert run("--scenarios", "shocks/s.csv", "--change", "--greeks").code == 0
    rows = read_table(Path("out.csv"))
    assert [(row["name"], row["scenario"]) for row in rows] == [
        (deal, scenario) for deal in ("deal 1", "curved") for scenario in ("two", "low")
    ]
    assert float(rows[0]["change"]) == pytest.approx(PUT_PRICES[1] - PUT_PRICES[0], rel=3e-4)
    assert float(rows[3]["price"]) == pytest.approx(value_row(DEALS[0], {"forward": 90}).price, rel=1e-4)
    assert float(rows[3]["vega"]) > 0


def test_an_earlier_output_can_be_run_again():
    run()
    assert run(deals="out.csv", output="again.csv").code == 0
    assert Path("again.csv").read_bytes() == Path("out.csv").read_bytes()


def test_text_stays_text():
    names = ["=1+1", "+A1", "-A1", "@SUM(A1)", "a;=1+1", "Köln, 東京"]
    write_table(Path("deals.csv"), [DEALS[0] | {"name": name, "rate": -0.01} for name in names])
    run()
    rows = read_table(Path("out.csv"))
    assert [row["name"] for row in rows] == ["'=1+1", "'+A1", "'-A1", "'@SUM(A1)", "a;'=1+1", names[-1]]
    assert rows[0]["rate"] == "-0.01" and Path("out.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert run(output="out.xlsx").code == 0
    cells = [cell for sheet in openpyxl.load_workbook("out.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert any(cell.value == pytest.approx(float(rows[0]["price"])) for cell in cells)
    assert any(cell.value == plan.code_fingerprint() for cell in cells)


@pytest.mark.parametrize("subject", ["Pricer", "Portfolio"])
def test_a_workbook_is_priced_and_not_changed(subject):
    book = Path(__file__).parents[1] / "release" / "second" / "swing.xlsm"
    Path("book.xlsm").write_bytes(book.read_bytes())
    base, deals, scenarios, _ = read_workbook(book, subject)
    outcome = run("--sheet", subject, deals="book.xlsm")
    assert outcome.code == (None in prices()) and f"sheet {subject}" in outcome.out
    assert prices() == [value_row(overlaid(base, deal), each).price for deal in deals for each in scenarios]
    run("--sheet", subject, "--no-scenarios", deals="book.xlsm")
    assert prices() == [value_row(overlaid(base, deal)).price for deal in deals]
    assert Path("book.xlsm").read_bytes() == book.read_bytes()


@pytest.mark.parametrize("output", ["deals.csv", "sub/../deals.csv", "s.csv", "curve.csv"])
def test_the_output_may_not_be_an_input(output, priced):
    Path("sub").mkdir()
    write_table(Path("deals.csv"), [CURVED])
    write_table(Path("s.csv"), [{"vol": 0.2}])
    before = Path(output).read_bytes()
    outcome = run("--scenarios", "s.csv", output=output)
    assert outcome.code == 2 and "also an input" in outcome.err
    assert Path(output).read_bytes() == before and not priced


@pytest.mark.parametrize(
    ("words", "options", "message"),
    [
        ((), {"deals": "gone.csv"}, "does not exist"),
        ((), {"output": "out.pdf"}, ".csv or .xlsx"),
        ((), {"output": "gone/out.csv"}, "no folder"),
        (("--scenarios", "odd.csv"), {}, "start its heading with #"),
        (("--sheet", "Gas"), {}, "not a workbook"),
        (("--change",), {}, "needs scenarios"),
        (("--workers", "0"), {}, "workers is 0"),
    ],
)
def test_a_mistake_stops_the_run_before_it_starts(words, options, message, priced):
    write_table(Path("odd.csv"), [{"vol": 0.2, "colour": "A"}])
    outcome = run(*words, **options)
    assert outcome.code == 2 and message in outcome.err
    assert not priced and not list(Path().glob("out*"))


def test_a_locked_output_keeps_the_results(monkeypatch, priced):
    Path("out.csv").write_bytes(b"old")
    outcome = run_while_locked(monkeypatch)
    assert outcome.code == 2 and "open in Excel" in outcome.err and "out.csv.partial" in outcome.err
    assert Path("out.csv").read_bytes() == b"old"
    assert run().code == 0 and len(priced) == len(DEALS)
    assert prices() == pytest.approx(PUT_PRICES, rel=1e-4)


def test_resuming_prices_again_exactly_what_changed(monkeypatch, priced):
    write_table(Path("deals.csv"), [*DEALS, CURVED])
    run_while_locked(monkeypatch)
    write_table(Path("deals.csv"), [CURVED, DEALS[4] | {"vol": 0.31}, *DEALS[:4]])
    Path("curve.csv").write_text("first,last,price\n0,1,102\n", encoding="utf-8")
    priced.clear()
    run()
    assert [terms["rights"] for terms in priced] == ["1", "5"]
    run(output="fresh.csv")
    assert Path("out.csv").read_bytes() == Path("fresh.csv").read_bytes()


@pytest.mark.parametrize("changed", ["options", "build"])
def test_other_options_or_another_build_reuse_nothing(changed, monkeypatch, priced):
    run_while_locked(monkeypatch)
    if changed == "build":
        monkeypatch.setattr(plan, "code_fingerprint", lambda: "another")
    run(*["--greeks"] * (changed == "options"))
    assert len(priced) == 2 * len(DEALS)


def test_ctrl_c_keeps_what_is_done(monkeypatch):
    def interrupt(_, done, reused):
        if done >= 2:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(progress.Progress, "__call__", interrupt)
        outcome = run()
    assert outcome.code == 130 and "same command again" in outcome.err and not Path("out.csv").exists()
    assert "2 results were already in hand" in run().out
    assert prices() == pytest.approx(PUT_PRICES, rel=1e-4)


def test_a_killed_run_resumes():
    write_table(Path("deals.csv"), [PUT | {"spot": 80 + row / 10} for row in range(40)])
    script = """if True:
        import os, sys
        from xlswing.batch import runner
        from xlswing.cli import main, progress
        runner._SAVE_SECONDS = -1
        progress.Progress.__call__ = lambda _, done, reused: done > 10 and os._exit(9)
        main(sys.argv[1:])"""
    command = [sys.executable, "-c", script, "run", "deals.csv", "-o", "out.csv", "--workers", "1"]
    assert subprocess.run(command, check=False).returncode == 9 and not Path("out.csv").exists()
    assert "already in hand" in run().out
    run(output="fresh.csv")
    assert Path("out.csv").read_bytes() == Path("fresh.csv").read_bytes()


def test_a_full_disk_is_plain(monkeypatch):
    write_table(Path("deals.csv"), [{"vol": row} for row in range(500)])
    connect = sqlite3.connect

    def cramped(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.execute("PRAGMA max_page_count = 8")
        return connection

    monkeypatch.setattr(sqlite3, "connect", cramped)
    outcome = run()
    assert outcome.code == 2 and "disk is full" in outcome.err and not Path("out.csv").exists()


def test_a_stranger_in_the_journals_place_is_left_alone():
    Path("out.csv.partial").write_bytes(b"someone's download")
    assert "delete or move it" in run().err
    assert Path("out.csv.partial").read_bytes() == b"someone's download"


def test_two_runs_cannot_share_an_output():
    with open_journal(Path("out.csv.partial")):
        assert "another run" in run().err


def test_progress_is_shown_unless_quiet(monkeypatch):
    monkeypatch.setattr(progress, "_LOG_SECONDS", -1)
    assert "5 of 5 done (100%)" in run().err
    assert run("--quiet").err == ""


def test_a_file_of_terms_is_sent_to_the_price_command():
    outcome = xlswing("run", "deal.toml", "-o", "out.csv")
    assert outcome.code == 2 and "use xlswing price" in outcome.err
