"""Result tables, the workbook and add-in builders, and their VBA."""

#: Each workbook's defined name `xlswing_format`. It rises when older sheets need more than new VBA.
FORMAT_VERSION = 2
#: xlwings' VBA names its settings sheet and files after this.
PROJECT_NAME = "xlswing"
