"""Native charts in one style."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from xlswing.excel.desk.price_axis import STEPS
from xlswing.excel.sheets import styles
from xlswing.excel.sheets.layout import ROW_PIXELS, Area

_KINDS = {
    "lines": {"type": "scatter", "subtype": "straight"},
    "columns": {"type": "column"},
    "bars": {"type": "bar"},
}
_FONT = {"size": 8, "color": "#344054", "bold": False}
#: The colours of P10, the expected value and P90.
BAND = (styles.SERIES[2], styles.NAVY, styles.SERIES[3])
_LINE = {"color": styles.RULE, "width": 0.5}


class Axis(NamedTuple):
    title: Area | str
    number_format: str = "General"
    label_angle: int = 0
    #: The least and the most, where the spreadsheet is not to choose them.
    ends: tuple[float | None, float | None] = (None, None)


class Series(NamedTuple):
    name: Area | str
    x: Area
    y: Area


def chart_place(cells: Area, title: str, stale: str, width: int) -> tuple[Area, tuple[int, int]]:
    """The corner and size of a chart that a button's results feed, under a title that says when it is stale.

    The title is a cell, because LibreOffice does not follow a chart's link to one.
    """
    cells.part(0, 0, 1, cells.width).paint(styles.SECTION)
    cells.sheet.formula(cells.top, cells.left, f'IF({stale},"STALE: ","")&"{title}"', title)
    cells.highlight(stale, styles.CAUTION)
    return cells.part(1, 0), (width, ROW_PIXELS * (cells.height - 1) - 4)


def add_chart(
    place: Area, kind: str, title: str, series: Sequence[Series], x: Axis, y: Axis, size: tuple[int, int]
) -> None:
    """`kind` is lines, columns or bars. With no title, the cells of its `chart_place` show through."""
    chart = place.sheet.book.workbook.add_chart(_KINDS[kind])
    for index, (name, across, up) in enumerate(series):
        source = {"name": _link(name), "categories": _link(across), "values": _link(up)}
        chart.add_series(source | _look(kind, styles.SERIES[index % len(styles.SERIES)]))
    along = _axis(x, gridlines=False) | ({} if kind == "lines" else {"text_axis": True})
    # XlsxWriter calls the horizontal axis x, and a bar chart lies on its side.
    chart.set_x_axis(_axis(y, gridlines=True) | {"label_position": "high"} if kind == "bars" else along)
    chart.set_y_axis(along | {"reverse": True} if kind == "bars" else _axis(y, gridlines=True))
    if title:
        chart.set_title({"name": title, "name_font": {"size": 11, "color": styles.NAVY, "bold": True}})
        chart.set_chartarea({"border": {"color": styles.RULE}})
    else:
        chart.set_title({"none": True})
        chart.set_chartarea({"border": {"none": True}, "fill": {"none": True}})
        chart.set_plotarea({"fill": {"none": True}})
    chart.set_legend({"position": "bottom", "font": _FONT} if len(series) > 1 else {"none": True})
    chart.set_size({"width": size[0], "height": size[1]})
    place.sheet.page.insert_chart(place.top, place.left, chart, {"description": title, "object_position": 2})


def add_dated_lines(
    place: Area,
    dates: Area,
    lines: Sequence[tuple[Area | str, Area, str]],
    size: tuple[int, int],
    price_axis: Area | None = None,
) -> None:
    """Each line is a name, values and a colour. There is no legend, which would list lines that are absent.

    `price_axis` has a row for each label of a `PriceAxis`, and its height.
    """
    chart = place.sheet.book.workbook.add_chart({"type": "line"})
    up = _axis(Axis("", "[>=1000]#,##0;General"), gridlines=True)
    if price_axis:
        up |= {"min": 0, "max": STEPS, "major_unit": 1, "label_position": "none", "major_tick_mark": "none"}
        for label in (price_axis.part(row, 0) for row in range(price_axis.height)):
            height = label.part(0, 1, 1, price_axis.width - 1)
            source = {"name": _link(label), "categories": _link(dates), "values": _link(height)}
            shown = {"series_name": True, "position": "left", "font": _FONT}
            chart.add_series(source | {"line": {"none": True}, "data_labels": shown})
    for name, values, colour in lines:
        source = {"name": _link(name), "categories": _link(dates), "values": _link(values)}
        chart.add_series(source | _look("lines", colour))
    along = {"text_axis": True, "major_tick_mark": "none", "position_axis": "on_tick"}
    chart.set_x_axis(_axis(Axis("", label_angle=-45), gridlines=False) | along)
    chart.set_y_axis(up)
    left, foot = (48 if price_axis else 76) / size[0], 54 / size[1]
    layout = {"x": left, "y": 0.04, "width": 0.98 - left, "height": 0.96 - foot}
    chart.set_plotarea({"fill": {"none": True}, "layout": layout})
    chart.set_chartarea({"border": {"none": True}, "fill": {"none": True}})
    chart.set_title({"none": True})
    chart.set_legend({"none": True})
    chart.set_size({"width": size[0], "height": size[1]})
    place.sheet.page.insert_chart(place.top, place.left, chart, {"object_position": 2})


def write_key(cell: Area, name: Area, colour: str) -> None:
    """A line's name in its colour, in place of a legend."""
    text = cell.sheet.written(name)
    look = styles.NOTE | {"font_color": colour, "bold": True, "align": "center", "shrink": True}
    value = f"— {name.value}" if len(name.value or "") > 1 else ""
    cell.sheet.formula(cell.top, cell.left, f'IF(LEN({text})>1,"— "&{text},"")', value, look)


def _link(cells: Area | str) -> str:
    return cells if isinstance(cells, str) else f"={cells.address}"


def _look(kind: str, colour: str) -> dict[str, Any]:
    if kind == "lines":
        return {"line": {"color": colour, "width": 1.75}}
    return {"fill": {"color": colour}, "gap": 60}


def _axis(axis: Axis, gridlines: bool) -> dict[str, Any]:
    return {
        "name": _link(axis.title) or None,
        "name_font": _FONT,
        "num_font": _FONT | {"rotation": axis.label_angle},
        "num_format": axis.number_format,
        "min": axis.ends[0],
        "max": axis.ends[1],
        "label_position": "low",
        "line": _LINE,
        "major_gridlines": {"visible": gridlines, "line": _LINE},
    }
