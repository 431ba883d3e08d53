"""The Market sheet: the valuation date, and the named markets side by side."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from xlswing.core.errors import SwingError
from xlswing.excel import names
from xlswing.excel.desk import market_view
from xlswing.excel.desk.market_view import FIELD_WIDTH, FIELDS, LINES, POINTS
from xlswing.excel.desk.price_axis import STEPS
from xlswing.excel.inputs.markets import DELIVERY, LABEL, WIDTH
from xlswing.excel.inputs.placed import Placed
from xlswing.excel.sheets import live, styles, vocabulary
from xlswing.excel.sheets.charts import BAND, add_dated_lines, write_key
from xlswing.excel.sheets.contents import MarketCells
from xlswing.excel.sheets.layout import ROW_PIXELS, Area, Sheet
from xlswing.excel.sheets.parts import GUTTER, banner, colour_status, section
from xlswing.excel.sheets.term_tables import term_value
from xlswing.models.quoted import QUOTE_TERMS
from xlswing.terms import MODELS, TERMS, terms_of

MOST_MARKETS = 6
_HEAD, _STATUS_ROWS, _TOP = 4, 3, 19
#: The first column of the charts' workings, on the sheet of records.
_WORKINGS = 30
_BLANK = MarketCells("", {}, ())
_UNUSED = "Room for another market"
_GUIDE = (
    "A deal names one of these markets. Below its chart, give each a name, a model with its terms, and a "
    "curve of days, months such as Oct-27, quarters, seasons or years, in any mix."
)
_QUOTES_GUIDE = (
    "Implied vols beside a curve take the place of vol. Four times in five, a day's price falls between its "
    "P10 and P90."
)
_WIDTHS = (116, 110, 88, 80, 70, 80, 136, 28)
_SPARE_ROWS = 4
_HINTS = {"currency": "such as EUR", "unit": "such as MWh", "": "any other term", "model": "from the list"}
#: Those that the usual models of gas and power share come first. A spare row takes any other.
_MODEL_TERMS = """
    model rate vol reversion dynamics long_vol long_reversion correlation season_vol spike_rate spike_mean
    spike_reversion jump_rate jump_size jump_mean jump_vol up_probability up_decay down_decay cgmy_c cgmy_g
    cgmy_m cgmy_y
""".split()  # noqa: SIM905


def write_market(
    sheet: Sheet, today: dt.datetime | None, markets: Sequence[MarketCells], record: Sheet
) -> None:
    if len(markets) > MOST_MARKETS:
        raise SwingError(f"the Market sheet has room for {MOST_MARKETS} markets, not {len(markets)}.")
    width = MOST_MARKETS * len(_WIDTHS)
    sheet.columns(0, [GUTTER])
    sheet.area(0, 0, _TOP, width + 1).paint(styles.TEXT)
    banner(sheet, "Market", _GUIDE, width + 1)
    sheet.put(3, 1, "Valuation date", styles.LABEL)
    sheet.put(3, 2, today, styles.INPUT | styles.DATE).named(names.MARKET_DATE)
    sheet.put(3, 3, _QUOTES_GUIDE, styles.GUIDE | styles.INDENTED)
    sheet.page.set_row_pixels(2, 6)
    sheet.page.set_zoom(90)
    sheet.to_foot(_TOP, 1, width).named(names.MARKETS)
    blocks = [sheet.to_foot(_TOP, 1 + number * len(_WIDTHS), WIDTH) for number in range(MOST_MARKETS)]
    for number, (block, market) in enumerate(zip(blocks, [*markets, *[_BLANK] * MOST_MARKETS], strict=False)):
        record.formula(number, 0, f'{_write_block(block, market).part(0, 1)}&""', market.name)
    record.area(0, 0, MOST_MARKETS).named(names.MARKET_NAMES)
    for number, block in enumerate(blocks):
        _write_view(block, record.area(0, _WORKINGS + number * (2 + len(LINES))))


def _write_view(block: Area, corner: Area) -> None:
    """The status and the chart above a block. Their workings go down from `corner`, on another sheet."""
    sheet, record, book = block.sheet, corner.sheet, block.sheet.book
    cells, placed = live.cells_of(book), Placed.at(block.rows, sheet.name, block.top + 1, block.left + 1)
    view = market_view.view(lambda name: placed if name == names.MARKET_BLOCK else cells(name))
    ranges = (block, *(book.names[name] for name in names.MARKET_INPUTS[1:]))
    packed = live.live_cell(corner, names.MARKET_BLOCK, ranges, view.packed, styles.TEXT)
    keys, axis = corner.part(1, 0, len(LINES)), corner.part(1 + len(LINES), 0, STEPS + 1, 2)
    points = axis.part(axis.height, 0, POINTS, 1 + len(LINES))
    places = (
        (area.top + row, column)
        for area in (keys, axis, points)
        for row, column in np.ndindex(area.height, area.width)
    )
    for number, (row, column) in enumerate(places):
        field = live.number_field if column else live.text_field
        record.formula(row, corner.left + column, *field(packed, number * FIELD_WIDTH, FIELD_WIDTH))

    name, start = block.part(0, 1), FIELDS * FIELD_WIDTH
    section(sheet, _HEAD, block.left, WIDTH, "")
    title = f'IF({name.local}="","{_UNUSED}",{name.local}&"")'
    sheet.formula(_HEAD, block.left, title, name.value or _UNUSED)
    # It lies under the chart too, so that a long refusal has room.
    status = sheet.area(_HEAD + 1, block.left, _TOP - _HEAD - 2, WIDTH).merged()
    failure = f'IF({name.local}="","","Not checked: type its name again.")'
    text = f"IFERROR(MID({packed},{start + 1},32000),{failure})"
    text = f'IF(AND({name.local}="",{text}=""),"",{live.if_ready(text)})'
    look = styles.TEXT | {"text_wrap": True, "bold": True, "font_size": 9, "valign": "top"}
    colour_status(status, sheet.formula(status.top, status.left, text, view.status, look).local)
    lines = [(line, points.column(1 + at), BAND[at]) for at, line in enumerate(LINES)]
    size = sum(_WIDTHS[:WIDTH]), ROW_PIXELS * (status.height - _STATUS_ROWS)
    # With an empty column, since LibreOffice draws #N/A at 0 if a chart that it opens has no empty cell.
    add_dated_lines(
        status.part(_STATUS_ROWS, 0), points.column(0), lines, size, axis.part(0, 0, axis.height, 3)
    )
    for at, colour in enumerate(BAND):
        write_key(sheet.area(_TOP - 1, block.left + 1 + at), keys.part(at, 0), colour)


def _write_block(block: Area, market: MarketCells) -> Area:
    sheet, top, left = block.sheet, block.top, block.left
    sheet.columns(left, _WIDTHS)
    # As text, since Excel would take Oct-27 for the 27th of October.
    sheet.columns(left + DELIVERY, [_WIDTHS[DELIVERY]], styles.INPUT | styles.AS_TYPED)
    sheet.columns(left + DELIVERY + 1, _WIDTHS[DELIVERY + 1 : WIDTH], styles.INPUT | styles.QUOTE)
    sheet.put(top, left, LABEL, styles.HEADING)
    sheet.put(top, left + 1, market.name, styles.INPUT | {"bold": True})
    sheet.put(top, left + DELIVERY, "delivery", styles.HEADING)
    sheet.put_rows(top, left + DELIVERY + 1, [("forward", *QUOTE_TERMS)], styles.HEADING | styles.RIGHT)
    sheet.put_rows(top + 1, left + DELIVERY, market.curve)

    labels = ("currency", "unit")
    others = [name for name in market.terms if name not in (*labels, *_MODEL_TERMS)]
    listed = [*labels, *others, *[""] * _SPARE_ROWS, *_MODEL_TERMS]
    model = block.part(1 + listed.index("model"), 1)
    for row, name in enumerate(listed, start=top + 1):
        label = sheet.put(row, left, name, styles.TEXT if name else styles.INPUT | styles.LEFT)
        hint = _HINTS[name] if name in _HINTS else TERMS[name].term.unit if name in TERMS else ""
        sheet.put(row, left + 2, hint, styles.HELP | styles.INDENTED)
        if not name:
            label.suggest(f"={vocabulary.TERM_NAMES}")
        if name in _MODEL_TERMS[1:]:
            readers = " ".join(each for each in MODELS if name in terms_of(each))
            # Under another spelling of the model, every term shows.
            known = f'ISNUMBER(SEARCH(" "&{model.local}&" ","  {" ".join(MODELS)} "))'
            unread = f'ISERROR(SEARCH(" "&{model.local}&" "," {readers} "))'
            label.part(0, 0, 1, 3).highlight(f"AND({known},{unread})", styles.HIDDEN)
        term_value(label.part(0, 1), name, market.terms.get(name))
        if name in _MODEL_TERMS:
            # A rule cannot hide a border: once LibreOffice has saved it, its white ones are black.
            sheet.styles[row, left + 1] = sheet.styles[row, left + 1] | {"border_color": "#FFFFFF"}
    return block
