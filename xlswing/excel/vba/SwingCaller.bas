Attribute VB_Name = "SwingCaller"
' What a formula must know of the place that calls it. Where the host cannot say, nothing special is done.
Option Explicit
Option Private Module

Private Const NO_SUCH_PROPERTY As Long = 438

' SwingReply for a worksheet formula.
Public Function SwingCellReply(ByVal formulaName As String, ByVal leading As Variant, _
        ByVal terms As Variant) As Variant
    SwingCellReply = SwingReplyFor(CallingRange(), formulaName, leading, terms)
End Function

' The caller is Nothing where a macro calls the formula.
Public Function SwingReplyFor(ByVal caller As Object, ByVal formulaName As String, ByVal leading As Variant, _
        ByVal terms As Variant) As Variant
    Dim reply As Variant, from1904 As Boolean, excelWindow As Double, sideways As Boolean
    If Not caller Is Nothing Then
        from1904 = SwingCountsFrom1904(caller.Worksheet.Parent)
        excelWindow = WindowIfInDialog()
    End If
    If from1904 Or excelWindow <> 0 Then
        reply = SwingReply("in_context", SwingInContext(from1904, excelWindow, formulaName, leading), terms)
    Else
        reply = SwingReply(formulaName, leading, terms)
    End If
    If IsArray(reply) Then
        If IsCut(caller, formulaName, reply, sideways) Then
            reply = SwingReply("cut_table", Array(caller.Rows.Count, caller.Columns.Count, reply, sideways), _
                Array())
        End If
    End If
    SwingReplyFor = reply
End Function

' In such a workbook DATE() gives a number that is smaller by 1,462.
Public Function SwingCountsFrom1904(ByVal book As Object) As Boolean
    On Error Resume Next
    SwingCountsFrom1904 = book.Date1904
End Function

' The arguments of in_context, in swing_udfs.
Public Function SwingInContext(ByVal from1904 As Boolean, ByVal excelWindow As Double, _
        ByVal functionName As String, ByVal arguments As Variant) As Variant
    Dim joined() As Variant, i As Long
    ReDim joined(0 To UBound(arguments) + 3)
    joined(0) = from1904
    joined(1) = excelWindow
    joined(2) = functionName
    For i = 0 To UBound(arguments)
        If IsObject(arguments(i)) Then
            Set joined(i + 3) = arguments(i)
        Else
            joined(i + 3) = arguments(i)
        End If
    Next i
    SwingInContext = joined
End Function

Private Function CallingRange() As Object
    Set CallingRange = Nothing
    If SwingInCalc() Then Exit Function
    On Error Resume Next
    If TypeName(Application.Caller) = "Range" Then Set CallingRange = Application.Caller
End Function

' The function wizard disables this button, but so does opening a workbook. Python therefore
' looks for the wizard's own window before it leaves a formula unsolved.
Private Function WindowIfInDialog() As Double
    On Error GoTo Unknown
    If Not Application.CommandBars("Standard").Controls(1).Enabled Then WindowIfInDialog = Application.Hwnd
Unknown:
End Function

Private Function IsCut(ByVal caller As Object, ByVal formulaName As String, ByVal table As Variant, _
        ByRef sideways As Boolean) As Boolean
    If caller Is Nothing Then Exit Function
    On Error GoTo Unknown
    If Not ShowsTable(caller.Cells(1, 1).Formula, formulaName, sideways) Then Exit Function
    If sideways Then
        If Fits(table, caller.Columns.Count, caller.Rows.Count) Then Exit Function
    Else
        If Fits(table, caller.Rows.Count, caller.Columns.Count) Then Exit Function
    End If
    IsCut = HasFixedSize(caller)
Unknown:
End Function

Private Function Fits(ByVal table As Variant, ByVal rowCount As Long, ByVal columnCount As Long) As Boolean
    Dim length As Long
    length = UBound(table, 1) - LBound(table, 1) + 1
    ' xlwings gives a table of one row with one dimension.
    Fits = (length <= columnCount)
    On Error Resume Next
    Fits = (UBound(table, 2) - LBound(table, 2) < columnCount And length <= rowCount)
End Function

' IFERROR, IFNA and TRANSPOSE pass a table on to the sheet. Another function, such as VLOOKUP, needs all of it.
Private Function ShowsTable(ByVal formula As String, ByVal formulaName As String, _
        ByRef sideways As Boolean) As Boolean
    Dim parts As Variant, opening As String
    parts = Split(UCase$(Replace(formula, " ", "")), formulaName & "(")
    If UBound(parts) <> 1 Then Exit Function
    sideways = (UBound(Split(parts(0), "TRANSPOSE(")) Mod 2 = 1)
    opening = Replace(Replace(Replace(parts(0), "TRANSPOSE(", ""), "IFERROR(", ""), "IFNA(", "")
    ShowsTable = (opening = "=" Or opening = "=+")
End Function

' Any range in an Excel that cannot spill, and a Ctrl+Shift+Enter range in one that can.
Private Function HasFixedSize(ByVal caller As Object) As Boolean
    On Error GoTo Failed
    If Not caller.Cells(1, 1).HasSpill Then HasFixedSize = (caller.Rows.Count > 1 Or caller.Columns.Count > 1)
    Exit Function
Failed:
    HasFixedSize = (Err.Number = NO_SUCH_PROPERTY)
End Function
