"""What the workbook's live cells and buttons do. `xlswing.excel.sheets` lays out the cells that they use."""
