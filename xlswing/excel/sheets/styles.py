"""The look shared by every workbook and report. A style is XlsxWriter's format properties."""

from typing import Any, TypeAlias

Style: TypeAlias = dict[str, Any]

NAVY, GREY, RULE, PALE = "#1F3552", "#667085", "#D0D5DD", "#EAEFF6"
SERIES = ("#1F3552", "#2E75B6", "#2A9D8F", "#E9A23B", "#C8553D", "#7A5195")

TEXT: Style = {"font_size": 10, "valign": "vcenter"}
BANNER = TEXT | {"bg_color": NAVY, "font_color": "#FFFFFF"}
TITLE = BANNER | {"font_size": 15, "bold": True}
LABEL = TEXT | {"bold": True, "font_color": NAVY}
SECTION = LABEL | {"font_size": 11, "bottom": 2, "bottom_color": NAVY}
NOTE = TEXT | {"font_size": 9, "font_color": GREY}
HEADING = LABEL | {"bg_color": PALE}
RESULT = TEXT | {"align": "right"}
KEY_RESULT = RESULT | {"bold": True, "font_size": 13, "font_color": NAVY, "bg_color": PALE}
INPUT = RESULT | {"font_color": "#0000FF", "bg_color": "#FFF9E5", "border": 1, "border_color": RULE}

PANEL = TEXT | {"bg_color": PALE}
HELP = NOTE | {"font_size": 8, "shrink": True}
GUIDE = TEXT | {"font_size": 9, "font_color": NAVY}
LINK = BANNER | {"font_size": 9, "underline": 1}

UNSEEN: Style = {"num_format": ";;;"}
LEFT: Style = {"align": "left"}
RIGHT: Style = {"align": "right"}
INDENTED: Style = {"align": "left", "indent": 1}
#: What is typed here stays text, even if it starts with an equals sign.
AS_TYPED: Style = {"num_format": "@", "align": "left"}
#: No conditions in a format for signed numbers: they can drop the minus. Shrinking prevents ####.
AMOUNT: Style = {"num_format": "#,##0.0000", "shrink": True}
ERROR: Style = {"num_format": "[>=10]#,##0;[>=0.0001]0.0000;0.0E+00"}
#: `Area.show_amounts` takes the decimals off large ones.
SMALL_AMOUNT: Style = {"num_format": "#,##0.00##", "shrink": True}
#: For a chart of amounts of any size.
AXIS_AMOUNT = "[>=1000]#,##0;[<=-1000]-#,##0;General"
QUOTE: Style = {"num_format": "#,##0.00####"}
PRICE: Style = {"num_format": "#,##0.00"}
WHOLE: Style = {"num_format": "#,##0"}
SHARE: Style = {"num_format": "0.0#%"}
PERCENT: Style = {"num_format": "+0.000%;-0.000%"}
DATE: Style = {"num_format": "dd-mmm-yyyy"}
MONTH: Style = {"num_format": "[>=2000]mmm-yy;0"}
YEARS_OR_MONTH: Style = {"num_format": "[>=1000]mmm-yy;0.00"}
#: A spilled cell takes no format from its formula, and may hold years or a date.
YEARS_OR_DATE: Style = {"num_format": "[>=1000]dd-mmm-yy;0.000"}

# For conditional formats, which can set colours but no sizes.
GOOD: Style = {"font_color": "#1B7F4B"}
CAUTION: Style = {"font_color": "#8A5A00", "bg_color": "#FFE9B8"}
BAD: Style = {"font_color": "#B42318", "bg_color": "#FDE7E5"}
UNUSED: Style = {"font_color": "#98A2B3", "bg_color": "#F5F6F8"}
HIDDEN = UNSEEN | {"font_color": "#FFFFFF", "bg_color": "#FFFFFF"}
STALE = UNUSED | {"font_strikeout": True}


def result_format(field: str) -> Style:
    """For a column of prices, errors, Greeks or statuses. See `Area.show_amounts`."""
    return INDENTED if field == "status" else RIGHT | (ERROR if field == "error" else SMALL_AMOUNT)
