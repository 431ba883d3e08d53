Attribute VB_Name = "Scenarios"
' The buttons and the live cells. Python (xlswing.excel.macro) decides what goes in which cell; this
' module hands it the tables and carries out its steps. Everything is found by defined name.
Option Explicit

Private Const USER_INTERRUPT As Long = 18
Private Const RUN_REFUSED As Long = 20001

' The workbook's names, and the sheet whose own names are those that start with Deal.
Private ranges As Collection, dealSheet As Object
Private token As String, from1904 As Boolean
Private isRunning As Boolean
' Excel's settings, held while results are being written.
Private isHeld As Boolean, oldCalculation As Long, oldEvents As Boolean

Public Sub RunScenarios()
    RunSheet ActiveWorkbook, "Scenario", "Scenario"
End Sub

Public Sub RunPortfolio()
    RunSheet ActiveWorkbook, "Portfolio", "Portfolio"
End Sub

Public Sub CalculateDeal()
    RunSheet ActiveWorkbook, "Deal", "Deal"
End Sub

Public Sub ReportDeal()
    RunSheet ActiveWorkbook, "Deal", "Report"
End Sub

Public Sub ClearHistory()
    RunSheet ActiveWorkbook, "Analysis", "AnalysisHistory"
End Sub

Public Sub CalibrateHistory()
    RunSheet ActiveWorkbook, "Analysis", "Fit"
End Sub

Public Sub UseFit()
    RunSheet ActiveWorkbook, "Analysis", "UseFit"
End Sub

Public Sub CompareValues()
    RunSheet ActiveWorkbook, "Analysis", "Rolling"
End Sub

Public Sub ExplainChange()
    RunSheet ActiveWorkbook, "Analysis", "Explain"
End Sub

Public Sub RunBacktest()
    RunSheet ActiveWorkbook, "Analysis", "Backtest"
End Sub

' OK, or why Python cannot be reached. Given NOW(), it is calculated wherever the workbook is opened.
Public Function SwingReady(ByVal moment As Variant) As Variant
    SwingReady = SwingReason(SwingReply("sheet_macro", Array("ready"), Array()))
End Function

' What Python can say of a sheet's ranges at once, as one text.
Public Function SwingLive(ByVal kind As String, ParamArray tables() As Variant) As Variant
    Dim given() As Variant, i As Long
    ReDim given(0 To 2 * UBound(tables) + 1)
    For i = 0 To UBound(tables)
        Set given(2 * i) = tables(i)
        given(2 * i + 1) = PlaceOf(tables(i))
    Next i
    If SwingCountsFrom1904(tables(0).Worksheet.Parent) Then
        SwingLive = SwingResult(SwingReply("in_context", Array(True, 0, "sheet_macro", "live", kind), given))
    Else
        SwingLive = SwingResult(SwingReply("sheet_macro", Array("live", kind), given))
    End If
End Function

' Text that changes whenever a cell of the ranges does. The sheets compare it with that of the last run.
Public Function SwingFingerprint(ParamArray tables() As Variant) As Variant
    Dim given As Variant
    given = tables
    SwingFingerprint = SwingResult(SwingReply("sheet_macro", Array("fingerprint"), given))
End Function

Private Sub RunSheet(ByVal book As Object, ByVal sheetKind As String, ByVal button As String)
    Dim failure As String, oldStatusBar As Variant

    ' A second click stops the run.
    If isRunning Then
        isRunning = False
        Exit Sub
    End If
    Set ranges = NamedRanges(book)
    Set dealSheet = ChosenSheet(book, sheetKind)
    If NamedRange(sheetKind & "State") Is Nothing Then
        MsgBox "The active workbook has no " & sheetKind & " table, or not on this sheet. " & _
            "Start from a new xlswing workbook.", vbInformation, "xlswing"
        Exit Sub
    End If
    oldStatusBar = Application.StatusBar

    On Error GoTo Failed
    Application.EnableCancelKey = xlErrorHandler
    isRunning = True
    Application.StatusBar = "xlswing: starting. Esc stops."
    ' An input may be a formula that is waiting to be calculated.
    If Application.Calculation = xlCalculationManual Then Application.Calculate
    from1904 = SwingCountsFrom1904(book)
    FollowSteps sheetKind, button

Restore:
    On Error Resume Next
    ' A second Esc must not cut the restoring short.
    Application.EnableCancelKey = xlDisabled
    isRunning = False
    ReleaseExcel
    If Len(token) > 0 Then AskPython Array("stop", token)
    token = ""
    Application.StatusBar = oldStatusBar
    NamedRange(sheetKind & "State").Worksheet.Calculate
    Application.EnableCancelKey = xlInterrupt
    If Len(failure) > 0 Then MsgBox "The run stopped: " & failure, vbExclamation, "xlswing"
    Exit Sub

Failed:
    If Err.Number <> USER_INTERRUPT Then failure = Err.Description
    Resume Restore
End Sub

Private Sub FollowSteps(ByVal sheetKind As String, ByVal button As String)
    Dim finished As Boolean, stateCell As Object, steps As Variant
    ' Not in the loop, where NamedRange would swallow the error that Esc raises.
    Set stateCell = NamedRange(sheetKind & "State")
    ' The fingerprint may date from before Python could start.
    NamedRange(sheetKind & "Inputs").Calculate
    token = AskPython(OpeningRequest(sheetKind, button))
    If Left$(token, 4) <> "run " Then Err.Raise RUN_REFUSED, "xlswing", token
    Do
        steps = AskPython(Array("next", token))
        HoldExcel
        finished = CarryOut(steps)
        stateCell.Calculate
        ' Before DoEvents, since editing a cell there can end this macro without its error handler.
        ReleaseExcel
        DoEvents
    Loop Until finished Or Not isRunning
End Sub

Private Sub HoldExcel()
    oldCalculation = Application.Calculation
    oldEvents = Application.EnableEvents
    isHeld = True
    Application.Calculation = xlCalculationManual
    Application.EnableEvents = False
End Sub

Private Sub ReleaseExcel()
    If Not isHeld Then Exit Sub
    Application.EnableEvents = oldEvents
    Application.Calculation = oldCalculation
    isHeld = False
End Sub

' "begin", the button, the headings of any results, then each name that Python needs: its values and its place.
Private Function OpeningRequest(ByVal sheetKind As String, ByVal button As String) As Variant
    Dim request() As Variant, rangeName As Variant, table As Object, last As Long
    ReDim request(0 To 3)
    request(0) = "begin"
    request(1) = button
    request(2) = sheetKind & "Results"
    request(3) = "none"
    Set table = NamedRange(sheetKind & "Results")
    If Not table Is Nothing Then request(3) = table.Resize(1).Value
    For Each rangeName In Split(AskPython(Array("needs", button)), " ")
        Set table = NamedRange(rangeName)
        If Not table Is Nothing Then
            last = UBound(request) + 4
            ReDim Preserve request(0 To last)
            request(last - 3) = rangeName
            request(last - 2) = SwingValues(table)
            request(last - 1) = rangeName & "@"
            request(last) = PlaceOf(table)
        ElseIf rangeName = "BookFolder" Then
            last = UBound(request) + 2
            ReDim Preserve request(0 To last)
            request(last - 1) = rangeName
            request(last) = "in " & dealSheet.Parent.Path
        End If
    Next rangeName
    OpeningRequest = request
End Function

Private Function PlaceOf(ByVal table As Object) As String
    PlaceOf = table.Row & " " & table.Column & " " & table.Worksheet.Name
End Function

' Under a row of headings, each step is a verb, defined name, row, column and value. True when the run is done.
Private Function CarryOut(ByVal steps As Variant) As Boolean
    Dim i As Long, first As Long, target As Object, cell As Object
    If Not IsArray(steps) Then Err.Raise RUN_REFUSED, "xlswing", steps
    first = LBound(steps, 2)
    For i = LBound(steps, 1) + 1 To UBound(steps, 1)
        If Len(steps(i, first + 1)) > 0 Then
            Set target = RequiredRange(CStr(steps(i, first + 1)))
            Set cell = target.Cells(CLng(steps(i, first + 2)), CLng(steps(i, first + 3)))
        End If
        Select Case steps(i, first)
            Case "put": cell.Value = steps(i, first + 4)
            Case "missing": cell.Formula = "=NA()"
            Case "clear": cell.Offset(1, 0).Resize(target.Rows.Count - 1, 1).ClearContents
            Case "height": cell.RowHeight = steps(i, first + 4)
            Case "table": WriteTable target, steps(i, first + 4)
            Case "bars": ShowColumns target, WriteTable(target, steps(i, first + 4))
            Case "progress": Application.StatusBar = steps(i, first + 4)
            Case "tell": MsgBox steps(i, first + 4), vbInformation, "xlswing"
            Case "done": CarryOut = True
        End Select
    Next i
End Function

' It returns the number of columns written.
Private Function WriteTable(ByVal target As Object, ByVal number As Variant) As Long
    Dim table As Variant, rowCount As Long, columnCount As Long
    table = AskPython(Array("table", token, number, target.Rows.Count, target.Columns.Count))
    MeasureTable table, rowCount, columnCount
    target.ClearContents
    target.Resize(rowCount, columnCount).Value = table
    WriteTable = columnCount
End Function

' xlwings gives a table of one row with one dimension, and one of a single cell with none.
Private Sub MeasureTable(ByVal table As Variant, ByRef rowCount As Long, ByRef columnCount As Long)
    rowCount = 1
    columnCount = 1
    On Error GoTo Measured
    columnCount = UBound(table, 1) - LBound(table, 1) + 1
    columnCount = UBound(table, 2) - LBound(table, 2) + 1
    rowCount = UBound(table, 1) - LBound(table, 1) + 1
Measured:
    If Err.Number = USER_INTERRUPT Then Err.Raise USER_INTERRUPT
End Sub

Private Sub ShowColumns(ByVal target As Object, ByVal shown As Long)
    target.Resize(1, shown).EntireColumn.Hidden = False
    If shown < target.Columns.Count Then
        target.Cells(1, shown + 1).Resize(1, target.Columns.Count - shown).EntireColumn.Hidden = True
    End If
End Sub

Private Function AskPython(ByVal request As Variant) As Variant
    Dim reply As Variant
    If from1904 Then
        reply = SwingCall("in_context", SwingInContext(True, 0, "sheet_macro", request))
    Else
        reply = SwingCall("sheet_macro", request)
    End If
    If SwingIsRefusal(reply) Then Err.Raise RUN_REFUSED, "xlswing", SwingReason(reply)
    AskPython = reply
End Function

' The active sheet for a deal's own buttons, and otherwise the one that "Apply to" names, if there is one.
Private Function ChosenSheet(ByVal book As Object, ByVal sheetKind As String) As Object
    Set ChosenSheet = Nothing
    On Error Resume Next
    If sheetKind = "Deal" Then
        Set ChosenSheet = book.ActiveSheet
    Else
        Set ChosenSheet = book.Worksheets(Trim$(NamedRange(sheetKind & "Subject").Value))
    End If
End Function

' By name. book.Names("Contract") can give the name that Excel makes for a copy of the sheet.
Private Function NamedRanges(ByVal book As Object) As Collection
    Dim found As Collection, defined As Object
    Set found = New Collection
    Set NamedRanges = found
    If book Is Nothing Then Exit Function
    For Each defined In book.Names
        ' It fails for a name that is a constant, or whose cells have been deleted.
        On Error Resume Next
        found.Add defined.RefersToRange, defined.Name
        On Error GoTo 0
    Next defined
End Function

Private Function RequiredRange(ByVal rangeName As String) As Object
    If Left$(rangeName, 4) = "Deal" Then
        Set RequiredRange = SwingOwnRange(dealSheet, rangeName)
    ElseIf Left$(rangeName, 11) = "EarlierDeal" Then
        Set RequiredRange = SwingOwnRange(SheetNamedIn(ranges.Item("AnalysisEarlier")), Mid$(rangeName, 8))
    Else
        Set RequiredRange = ranges.Item(rangeName)
    End If
End Function

Private Function SheetNamedIn(ByVal cell As Object) As Object
    Set SheetNamedIn = cell.Worksheet.Parent.Worksheets(Trim$(cell.Value))
End Function

' Nothing if there is none.
Private Function NamedRange(ByVal rangeName As String) As Object
    Set NamedRange = Nothing
    On Error Resume Next
    Set NamedRange = RequiredRange(rangeName)
End Function
