Attribute VB_Name = "SwingBridge"
' The way from VBA to the Python module swing_udfs.
Option Explicit
Option Private Module

Private Const PYTHON_MODULE As String = "swing_udfs"
Private Const REFUSED As String = "#SWING! "
Private Const BAD_RANGE As Long = 20002
' Longer than this, a range is cut to the used part of its sheet: A:B has two million cells.
Private Const LONG_SIDE As Long = 2000
Private Const MOST_CELLS As Double = 4000000
' xlwings waits up to two minutes for a Python that cannot start. One cell waits, not each in turn.
Private Const RETRY_SECONDS As Long = 30

' Kept, because xlwings reads its settings files a dozen times whenever it is asked for Python.
Private python As Object
Private startFailure As String
Private startFailedAt As Date

' For macros: the result of a function of swing_udfs as it comes. Errors, Esc among them, reach the caller.
Public Function SwingCall(ByVal functionName As String, ByVal arguments As Variant) As Variant
    Set python = XLPy()
    startFailure = ""
    SwingCall = python.CallUDF(PYTHON_MODULE, functionName, arguments)
End Function

' For formulas: the result, or "#SWING! " and a reason. It raises nothing.
Public Function SwingReply(ByVal functionName As String, ByVal leading As Variant, _
        ByVal terms As Variant) As Variant
    On Error GoTo Failed
    SwingReply = FromPython(functionName, PlainArguments(leading, terms))
    Exit Function
Failed:
    SwingReply = SwingRefusal(Err.Description)
End Function

' A refusal becomes a true error, which SUM cannot skip as it would text.
Public Function SwingResult(ByVal reply As Variant) As Variant
    If SwingIsRefusal(reply) Then
        SwingResult = SwingValueError()
    Else
        SwingResult = reply
    End If
End Function

Public Function SwingReason(ByVal reply As Variant) As Variant
    If SwingIsRefusal(reply) Then
        SwingReason = Mid$(reply, Len(REFUSED) + 1)
    Else
        SwingReason = reply
    End If
End Function

Public Function SwingRefusal(ByVal reason As String) As String
    SwingRefusal = REFUSED & reason
End Function

Public Function SwingIsRefusal(ByVal reply As Variant) As Boolean
    If VarType(reply) = vbString Then SwingIsRefusal = (Left$(reply, Len(REFUSED)) = REFUSED)
End Function

' The values of a range, with dates as dates and every digit of every number.
Public Function SwingValues(ByVal block As Object) As Variant
    Dim used As Object, rowCount As Long, columnCount As Long
    If block.Areas.Count > 1 Then Err.Raise BAD_RANGE, "xlswing", _
        "a range is in several pieces: give each piece as an argument of its own."
    rowCount = block.Rows.Count
    columnCount = block.Columns.Count
    If SwingInCalc() And columnCount <= LONG_SIDE Then
        ' There, Value gives 0 for an error cell, and UsedRange is slow. The extension drops blank rows itself.
        SwingValues = SwingCalcBridge().ValuesOf(block.CellRange)
        Exit Function
    End If
    If rowCount > LONG_SIDE Or columnCount > LONG_SIDE Then
        Set used = block.Worksheet.UsedRange
        rowCount = Shortened(rowCount, used.Row + used.Rows.Count - block.Row)
        columnCount = Shortened(columnCount, used.Column + used.Columns.Count - block.Column)
    End If
    If CDbl(rowCount) * columnCount > MOST_CELLS Then Err.Raise BAD_RANGE, "xlswing", _
        "a range has more than four million cells: select only the table."
    If SwingInCalc() Then
        SwingValues = SwingCalcBridge().ValuesOf(block.Resize(rowCount, columnCount).CellRange)
    Else
        SwingValues = Unrounded(block.Resize(rowCount, columnCount))
    End If
End Function

' Ends Python. Every workbook and the add-in share it, and the next call starts it again.
Public Sub SwingStopPython()
    Set python = Nothing
    startFailure = ""
    KillPy
End Sub

Private Function FromPython(ByVal functionName As String, ByVal arguments As Variant) As Variant
    If Not python Is Nothing Then
        On Error Resume Next
        FromPython = python.CallUDF(PYTHON_MODULE, functionName, arguments)
        If Err.Number = 0 Then Exit Function
        ' Python may have been restarted since the last call.
        On Error GoTo 0
    End If
    If Not Connected() Then
        FromPython = startFailure
        Exit Function
    End If
    On Error GoTo Failed
    FromPython = python.CallUDF(PYTHON_MODULE, functionName, arguments)
    Exit Function
Failed:
    FromPython = Unreachable(Err.Description)
End Function

Private Function Connected() As Boolean
    Set python = Nothing
    If Len(startFailure) > 0 Then
        If Abs(DateDiff("s", startFailedAt, Now)) < RETRY_SECONDS Then Exit Function
    End If
    On Error GoTo Failed
    Set python = XLPy()
    startFailure = ""
    Connected = True
    Exit Function
Failed:
    startFailure = Unreachable(Err.Description)
    startFailedAt = Now
End Function

' xlwings' DLL reverses a traceback, so that its cause comes first. Other failures may end in theirs.
Private Function Unreachable(ByVal cause As String) As String
    cause = Trim$(Replace(Replace(cause, vbCr, ""), vbLf, " "))
    If Len(cause) > 450 Then cause = Left$(cause, 300) & " ... " & Right$(cause, 145)
    Unreachable = REFUSED & "Excel cannot reach Python: run xlswing doctor in a terminal. (" & cause & ")"
End Function

Private Function PlainArguments(ByVal leading As Variant, ByVal terms As Variant) As Variant
    Dim arguments() As Variant, offset As Long, i As Long
    offset = UBound(leading) + 1
    If offset + UBound(terms) < 0 Then
        PlainArguments = Array()
        Exit Function
    End If
    ReDim arguments(0 To offset + UBound(terms))
    For i = 0 To UBound(leading)
        arguments(i) = Plain(leading(i))
    Next i
    For i = 0 To UBound(terms)
        arguments(offset + i) = Plain(terms(i))
    Next i
    PlainArguments = arguments
End Function

' An argument left out stays an error value, which xlwings knows and turns into None.
Private Function Plain(ByVal argument As Variant) As Variant
    If IsObject(argument) Then
        Plain = SwingValues(argument)
    Else
        Plain = argument
    End If
End Function

' Never down to one, so that a table stays a table.
Private Function Shortened(ByVal length As Long, ByVal usedLength As Long) As Long
    If usedLength < 2 Then usedLength = 2
    Shortened = IIf(length > LONG_SIDE And usedLength < length, usedLength, length)
End Function

' Value rounds a cell formatted as currency to four decimals. Value2 does not, but it loses dates.
Private Function Unrounded(ByVal block As Object) As Variant
    Dim values As Variant, exact As Variant, i As Long, j As Long
    values = block.Value
    If IsArray(values) Then
        For j = LBound(values, 2) To UBound(values, 2)
            For i = LBound(values, 1) To UBound(values, 1)
                If VarType(values(i, j)) = vbCurrency Then
                    If IsEmpty(exact) Then exact = block.Value2
                    values(i, j) = exact(i, j)
                End If
            Next i
        Next j
    ElseIf VarType(values) = vbCurrency Then
        values = block.Value2
    End If
    Unrounded = values
End Function
