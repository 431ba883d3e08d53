Attribute VB_Name = "SwingCalc"
' What differs in LibreOffice Calc, where the xlswing extension takes the place of xlwings' DLL.
' Excel leaves out the lines under #If False. LibreOffice ignores the directive, and runs them.
Option Explicit
Option Private Module

Private Const NO_EXTENSION As Long = 20010

Private bridge As Object

Public Function SwingInCalc() As Boolean
    SwingInCalc = False
#If False Then
    SwingInCalc = True
#End If
End Function

' It has the CallUDF of xlwings' server.
Public Function SwingCalcBridge() As Object
    If Not HasBridge() Then Err.Raise NO_EXTENSION, "xlswing", _
        "LibreOffice lacks the extension, or cannot run it: close LibreOffice, and open this with xlswing open."
    Set SwingCalcBridge = bridge
End Function

' Calc would show CVErr as text, which SUM skips.
Public Function SwingValueError() As Variant
    SwingValueError = CVErr(xlErrValue)
    If Not SwingInCalc() Then Exit Function
    If HasBridge() Then SwingValueError = bridge.ValueError()
End Function

' The cells of a name that belongs to a sheet. In Calc, Range knows only the workbook's names.
Public Function SwingOwnRange(ByVal sheet As Object, ByVal rangeName As String) As Object
#If False Then
    rangeName = sheet.Cells(1, 1).CellRange.Spreadsheet.NamedRanges.getByName(rangeName).ReferredCells.AbsoluteName
    rangeName = Mid$(rangeName, InStrRev(rangeName, ".") + 1)
#End If
    Set SwingOwnRange = sheet.Range(rangeName)
End Function

Private Function HasBridge() As Boolean
#If False Then
    ' Where its Python has failed to load the formulas, asking for it again would end LibreOffice.
    If bridge Is Nothing Then
        If CreateUnoService("com.sun.star.sheet.FunctionDescriptions").hasByName("SWING_PRICE") Then
            Set bridge = GetProcessServiceManager().createInstanceWithArguments( _
                "org.xlswing.Bridge", Array(ThisComponent))
        End If
    End If
#End If
    HasBridge = Not bridge Is Nothing
End Function
