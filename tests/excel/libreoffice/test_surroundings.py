"""LibreOffice started from an active virtual environment, in German, and with a Python that stalls."""

import os
import sys
import venv

import psutil
import pytest
import swing_udfs

from tests.excel.harness.books import bare_workbook
from tests.excel.harness.calls import PUT, PUT_PRICE
from tests.excel.harness.desktop import configure
from tests.excel.harness.libreoffice import Office, private_office, unavailable
from xlswing.excel.libreoffice.remote import driven

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it is of a Linux distribution's LibreOffice")
TERMS = f"A1:B{len(PUT)}"
#: It answers the greeting, and nothing after it.
STALLS = """\
#!/bin/sh
echo $$ >> "$0.started"
read request
echo '{"result": ""}'
exec sleep 600
"""


@pytest.fixture
def installed():
    with private_office() as (office, folder):
        office.install_extension(folder / "xlswing.conf")
        yield office, folder


def test_files_open_from_a_shell_with_an_environment_active(installed):
    office, folder = installed
    venv.create(folder / "env", symlinks=True)
    shell = {"PATH": f"{folder / 'env' / 'bin'}:{os.environ['PATH']}", "VIRTUAL_ENV": str(folder / "env")}
    path = folder / "ours.xlsm"
    path.write_bytes(bare_workbook())

    with driven(office, shell) as driver, Office(driver, folder).open_as_it_is(path) as book:
        assert book["Sheet1!A1"] == PUT[0][0]
        assert "xlswing open" in book.run_macro("Scenarios.SwingReady", 0)

    office.keep_own_python(folder / "env")
    with driven(office, shell) as driver, Office(driver, folder).open_as_it_is(path) as book:
        assert book.run_macro("Scenarios.SwingReady", 0) == "OK"
        book["Sheet1!D1"] = f"=SWING_PRICE({TERMS})"
        assert book["Sheet1!D1"] == pytest.approx(PUT_PRICE, rel=1e-4)
    office.keep_own_python(folder / "env", wanted=False)
    assert not list((folder / "env").rglob("xlswing*"))


def test_in_german_tables_are_fitted_and_blank_cells_pointed_out(installed):
    office, folder = installed
    configure(office, [("Setup/L10N", "ooLocale", "de"), ("Setup/L10N", "ooSetupSystemLocale", "de-DE"),
                       ("Office.Linguistic/General", "UILocale", "de")])  # fmt: skip
    labels = [row[0] for row in swing_udfs.SWING_GREEKS(PUT)]
    with driven(office) as driver, Office(driver, folder).open_as_it_is() as book:
        if "Tabelle1" not in book.ask("furniture"):
            unavailable("LibreOffice has no German: on Debian, install libreoffice-l10n-de")
        book["Tabelle1!A1"] = PUT
        book["Tabelle1!D1"] = f'=IFERROR(SWING_GREEKS({TERMS});"")'
        assert "WENNFEHLER" in book.ask("local_formula", "Tabelle1!D1")
        book["Tabelle1!D11"] = f"=IFNA(TRANSPOSE(SWING_GREEKS({TERMS}));0)"
        assert book.rows("Tabelle1!D1:D6") == [[label] for label in labels]
        assert book.rows("Tabelle1!D11:I11") == [labels]
        book["Tabelle1!D21"] = f'=IFERROR(SWING_PRICE({TERMS};"vol";0.3;"yield";Z1);0)'
        assert book["Tabelle1!D21"] == pytest.approx(PUT_PRICE, rel=1e-4) and book.ask("has_warning", "blank")


def test_a_python_that_stalls_is_ended_and_the_cell_says_so(installed):
    office, folder = installed
    python = folder / "stalls"
    python.write_text(STALLS, encoding="utf-8")
    python.chmod(0o755)
    (folder / "xlswing.conf").write_text(
        f'"INTERPRETER_WIN","{python}"\n"WAIT_SECONDS","2"\n', encoding="utf-8"
    )
    with driven(office) as driver, Office(driver, folder).open_as_it_is() as book:
        book["Sheet1!A1"] = PUT
        book["Sheet1!D1"] = [[f"=SWING_CHECK({TERMS})", f"=SWING_PRICE({TERMS})"]]
        ((reason, price),) = book.rows("Sheet1!D1:E1")
        assert reason.startswith("Python gave no answer in 2 seconds, and was ended") and price == "#VALUE!"
        assert book.ask("has_warning", "stall")
        # One cell waited, and not each in turn.
        (started,) = (folder / "stalls.started").read_text(encoding="utf-8").split()
        assert not psutil.pid_exists(int(started))
