"""What depends on the calling cell.

The VBA runs in pyopenvba's model of Excel, with Python played by it too.
"""

import datetime as dt

import pytest
import swing_udfs
from pyopenvba.apps.excel import ExcelApplication

from tests.excel.harness.calls import PUT
from xlswing.excel.vba_project import shared_modules
from xlswing.excel.wizard import UNSOLVED, is_wizard

#: Each formula gives 5 rows of 3 columns. The result tells which functions were called, and with what.
BRIDGE = """
Public calls As String
Function SwingReply(functionName, leading, terms)
    Dim table(0 To 4, 0 To 2)
    calls = calls & functionName & " "
    If UBound(leading) > 0 Then calls = calls & leading(0) & " " & leading(1)
    If functionName = "cut_table" Then
        If leading(3) Then calls = calls & " sideways"
    End If
    SwingReply = table
End Function
"""
#: A calling range, which is also its own sheet and workbook. In an older Excel it has no HasSpill.
CALLER = """
Public Rows, Columns, Formula, Date1904
Public Property Get Worksheet()
    Set Worksheet = Me
End Property
Public Property Get Parent()
    Set Parent = Me
End Property
Public Function Cells(row, column)
    Set Cells = Me
End Function
"""


def run(probe, caller=CALLER, **modules):
    excel = ExcelApplication()
    excel.add_workbook()
    excel.add_module(caller, name="FakeRange", kind="class")
    for name, source in (modules | {"Trial": f"Function Probe()\n{probe}\nEnd Function"}).items():
        excel.add_module(source, name=name)
    return excel.run("Probe")


def calls_from(address, formula, can_spill, first=""):
    probe = f"""
    Set caller = New FakeRange
    Set caller.Rows = Range("{address}").Rows
    Set caller.Columns = Range("{address}").Columns
    caller.Formula = "{formula}"
    {first}
    SwingReplyFor caller, "SWING_DELTAS", Array(), Array()
    Probe = Trim(calls)"""
    # The model has no toolbars.
    source = shared_modules()["SwingCaller"].replace("= WindowIfInDialog()", "= 0")
    return run(probe, "Public HasSpill" * can_spill + CALLER, Bridge=BRIDGE, SwingCaller=source)


@pytest.mark.parametrize(
    ("address", "formula", "can_spill", "cut"),
    [
        ("A1:C4", "=SWING_DELTAS(K1)", False, " cut_table 4 3"),
        ("A1:B9", "=SWING_DELTAS(K1)", True, " cut_table 9 2"),
        ("A1:C4", "=IFERROR(SWING_DELTAS(K1),0)", False, " cut_table 4 3"),
        ("A1", "=SWING_DELTAS(K1)", False, " cut_table 1 1"),
        ("A1", "=SWING_DELTAS(K1)", True, ""),
        ("A1:C5", "=SWING_DELTAS(K1)", False, ""),
        ("A1", "=INDEX(SWING_DELTAS(K1),5,3)", False, ""),
        ("A1:E3", "=TRANSPOSE(SWING_DELTAS(K1))", False, ""),
        ("A1:C5", "=TRANSPOSE(SWING_DELTAS(K1))", False, " cut_table 5 3 sideways"),
        ("A1:D3", "=IFNA(TRANSPOSE(SWING_DELTAS(K1)),0)", True, " cut_table 3 4 sideways"),
        ("A1:E3", "=TRANSPOSE(TRANSPOSE(SWING_DELTAS(K1)))", False, " cut_table 3 5"),
        ("A1", "=SUM(TRANSPOSE(SWING_DELTAS(K1)))", False, ""),
    ],
)
def test_a_table_is_cut_only_where_the_sheet_would_cut_it(address, formula, can_spill, cut):
    assert calls_from(address, formula, can_spill) == "SWING_DELTAS" + cut


def test_a_spill_is_never_cut():
    assert calls_from("A1:C2", "=SWING_DELTAS(K1)", True, "caller.HasSpill = True") == "SWING_DELTAS"


def test_the_cut_keeps_blanks_and_dates():
    table = [["month", None], [dt.datetime(2027, 10, 1), 1.0], [0.0, 2.0], [0.0, 3.0]]
    shown = swing_udfs.cut_table([[3.0]], [[2.0]], table)
    assert shown == [["month", ""], table[1], ["CUT: needs 4 rows", ""]]
    assert swing_udfs.cut_table([[3.0]], [[2.0]], table, [[False]]) == shown
    sideways = swing_udfs.cut_table([[2.0]], [[3.0]], table, [[True]])
    assert sideways == [*shown[:2], ["CUT: needs 4 columns", ""]]


def test_a_1904_workbook_tells_python():
    assert calls_from("A1", "=1", True, "caller.Date1904 = True") == "in_context True 0"


def test_serials_of_a_1904_workbook_are_its_own_dates():
    def price(maturity, from_1904):
        terms = (
            PUT,
            "valuation_date",
            "2027-01-01",
            "maturity",
            maturity,
            "exercise",
            1,
            "rights",
            1,
            "vol",
            0,
        )
        return swing_udfs.in_context([[from_1904]], [[0.0]], [["SWING_PRICE"]], *terms, "strike", 200)

    serial = (dt.date(2033, 1, 1) - dt.date(1904, 1, 1)).days
    assert price(serial, False) == price("2028-12-31", False) > price("2033-01-01", False)
    assert price(serial, True) == price("2033-01-01", True) == price("2033-01-01", False)


def test_the_wizard_is_told_from_other_dialogs():
    assert is_wizard("bosa_sdm_XL9", ["EDTBX"] * 5 + ["ScrollBar"])
    assert not is_wizard("bosa_sdm_XL9", ["EDTBX"] * 3)
    assert not is_wizard("XLMAIN", ["EDTBX"] * 5 + ["ScrollBar"])


def test_only_the_wizard_itself_leaves_a_formula_unsolved(monkeypatch):
    monkeypatch.setattr(swing_udfs, "wizard_is_open", lambda window: window == 7)
    in_wizard, opening = (
        swing_udfs.in_context([[False]], [[window]], [["SWING_CHECK"]], PUT, "vol", -1)
        for window in (7.0, 8.0)
    )
    assert in_wizard == UNSOLVED and "vol is -1" in opening


def test_a_long_failure_keeps_its_cause_at_either_end():
    python = """
Function XLPy()
    Err.Raise 1000, "xlwings", "ImportError: first" & vbLf & String(900, "x") & vbLf & "last"
End Function"""
    probe = 'Probe = SwingReply("SWING_PRICE", Array(), Array())'
    reply = run(probe, SwingBridge=shared_modules()["SwingBridge"], xlwings=python)
    assert "(ImportError: first x" in reply and reply.endswith("x last)") and len(reply) < 600
