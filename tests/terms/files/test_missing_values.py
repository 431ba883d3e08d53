"""An empty file, or NaN for a limit or a penalty, is not a blank."""

import math

import pandas as pd
import pytest

from tests.terms.samples import GAS, gas, refused, table
from xlswing.terms import TERMS, read_deal
from xlswing.terms.files.loading import with_files_loaded
from xlswing.terms.vocabulary import LIST_KINDS, TABLE_KINDS

FILE_TERMS = [name for name, entry in TERMS.items() if entry.term.kind in LIST_KINDS + TABLE_KINDS]
LIMITS = ["Month", "Min", "Max", "Shortfall penalty"]


@pytest.mark.parametrize("text", ["", "\ufeff\r\n,,\r\n", "Inventory,Injection,Withdrawal\n"])
def test_no_term_takes_an_empty_file(text, tmp_path):
    (tmp_path / "empty.csv").write_text(text, encoding="utf-8")
    for name in FILE_TERMS:
        with refused(f'{name} is "empty.csv": that file is empty'):
            with_files_loaded({name: "empty.csv"}, tmp_path)


def test_nor_an_empty_column(tmp_path):
    (tmp_path / "days.csv").write_text("UK,DE\n2027-12-27,\n", encoding="utf-8")
    with refused("that file is empty"):
        with_files_loaded({"holidays": "days.csv#DE"}, tmp_path)


@pytest.mark.parametrize("nan", [math.nan, "NaN"])
def test_nan_is_refused_for_limits_and_penalties(nan):
    for terms in (
        {"period_limits": [LIMITS, ["Oct-27", 1e5, 1.5e5, nan]]},
        {"period_limits": [["2027-10-01", "2027-10-31", nan, 1.5e5]]},
        {"max_daily": [["Win-27", 6000.0], ["Jan-28", nan]]},
    ):
        with refused("row . is NaN"):
            gas(**terms)
    with refused("shortfall_penalty is"):
        read_deal(table(GAS | {"min_total": 1e5, "shortfall_penalty": nan}))


def test_nor_is_a_word_a_blank():
    with refused('row 2 is "tbc"'):
        gas(period_limits=[LIMITS, ["Oct-27", 1e5, 1.5e5, "tbc"]])


def test_a_frames_missing_cells_are_blanks():
    rows = [["Oct-27", 1e5, None, 3], ["Nov-27", None, 1.5e5, None]]
    assert gas(period_limits=pd.DataFrame(rows, columns=LIMITS)) == gas(period_limits=[LIMITS, *rows])
