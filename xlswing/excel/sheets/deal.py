"""A deal's sheet. It refers to no cell of another deal's, so a copy of it is a second deal."""

from xlswing.excel import names
from xlswing.excel.desk.deal_run import UNFINISHED, deal_steps
from xlswing.excel.desk.headline import FIELD_WIDTH, Headline
from xlswing.excel.sheets import deal_results, live, styles
from xlswing.excel.sheets.contents import DealCells
from xlswing.excel.sheets.deal_inputs import LAST_COLUMN, SLOTS, SPARE_ROWS, write_tables, write_terms
from xlswing.excel.sheets.layout import Area, Sheet
from xlswing.excel.sheets.parts import colour_status
from xlswing.excel.sheets.term_tables import NAME, VALUE

_GUIDE = (
    "Type in the yellow cells, and the price follows. Press Calculate for the decision, hedges and charts, "
    "and for a price that is slow. For a second deal, copy this sheet.",
    "Next: put your curve and vols on the Market sheet, a book of deals on Portfolio, shocks on Scenarios, "
    "and a history to calibrate and backtest on Analysis.",
)
_STALE = "Stale: the tables and charts are for earlier inputs. Press Calculate."
_UNDER_WAY = "Stale: Calculate is at work. If you stopped it, press it again."
_HEAD_ROWS, _TOP = 5, 8
_RESULTS = SLOTS[1][0]
#: Names for a user's own formulas.
_PRICE_NAMES = {"Pricer": "SwingPrice", "Gas": "GasPrice", "Storage": "StoragePrice", "Supply": "SupplyPrice"}


def write_deal(sheet: Sheet, deal: DealCells) -> None:
    """The markets and curves must be in the book already, since this presses Calculate."""
    height = max(len(deal.terms) + SPARE_ROWS, deal_results.HEIGHT - 2)
    tables_top = _TOP + height + 3
    sheet.area(0, 0, tables_top + 2, LAST_COLUMN + 1).paint(styles.TEXT)
    terms = write_terms(sheet, _TOP, height, deal.terms)
    tables = write_tables(sheet, tables_top, deal.tables)
    state = sheet.area(_HEAD_ROWS - 1, _RESULTS).named(sheet.own(names.DEAL + names.STATE))
    places = deal_results.write_results(sheet, _TOP, f'LEFT({state.local},5)="Stale"')
    greeks = sheet.book.names[sheet.own(names.DEAL_GREEKS)]
    sheet.put(greeks.top, greeks.left, "yes" if deal.with_greeks else "no")
    last, note = (
        sheet.area(row, deal_results.RECORDS).paint(styles.UNSEEN).named(sheet.own(name))
        for row, name in enumerate((names.DEAL_LAST, names.DEAL + names.RUN_NOTE))
    )
    live.press(sheet.book, deal_steps, sheet)
    deal_results.write_keys(sheet, _TOP)

    sheet.area(0, 0, 2, LAST_COLUMN + 1).paint(styles.BANNER)
    sheet.area(2, 0, _HEAD_ROWS - 2, LAST_COLUMN + 1).paint(styles.PANEL)
    ranges = (
        sheet.book.names[sheet.own(names.DEAL_TERMS)],
        tables,
        *(sheet.book.names[name] for name in names.DEAL_INPUTS[2:]),
    )
    # In the corner, where the Scenarios and Analysis sheets look for it.
    now = live.live_cell(sheet.area(0, 0), names.DEAL, ranges, last.value, styles.BANNER)
    now.named(sheet.own(names.DEAL + names.INPUTS))
    is_fresh = f"IFERROR(LEFT({now.local},{FIELD_WIDTH})=LEFT({last.local},{FIELD_WIDTH}),FALSE)"
    shown = sheet.formula(2, last.left, f"IF({is_fresh},{last.local},{now.local})", last.value, styles.UNSEEN)
    stale = f'IF({last.local}="{UNFINISHED}","{_UNDER_WAY}","{_STALE}")'
    sheet.formula(state.top, state.left, f"IF({is_fresh},{note.local},{stale})", note.value, styles.PANEL)
    line = state.part(0, 0, 1, LAST_COLUMN - _RESULTS + 1)
    line.highlight(f'LEFT({state.local},2)<>"Up"', styles.CAUTION)
    _write_banner(sheet, terms, shown, {"Terms": terms, "Tables": tables.part(12, 0), **places})
    _write_price(sheet, shown)
    for row, line_of_guide in enumerate(_GUIDE, start=_HEAD_ROWS):
        sheet.put(row, NAME, line_of_guide, styles.GUIDE)
    sheet.page.set_row_pixels(_TOP - 1, 6)
    sheet.page.set_zoom(90)
    sheet.page.freeze_panes(_HEAD_ROWS, 0)
    sheet.page.set_selection(*terms.part(3, 1).corners)
    sheet.page.print_area(0, 0, tables_top + 30, LAST_COLUMN)


def _start(field: str) -> int:
    return FIELD_WIDTH * Headline._fields.index(field)


def _write_banner(sheet: Sheet, terms: Area, shown: Area, places: dict[str, Area]) -> None:
    sheet.page.set_row_pixels(0, 30)
    name = terms.part(0, 1)
    sheet.formula(0, NAME, f'{name.local}&""', name.value or "", styles.TITLE)
    text, value = live.text_field(shown, _start("market"), FIELD_WIDTH)
    text, value = f'IF({text}="","","Market: "&{text})', value and f"Market: {value}"
    sheet.formula(0, _RESULTS, text, value, styles.BANNER | {"bold": True})
    for column, (title, place) in enumerate(places.items(), start=NAME):
        # With no sheet in the address, so that a copy's links stay on the copy.
        corner = place.part(0, 0 if column < NAME + 2 else min(place.width - 1, 3)).local
        link = f'HYPERLINK("#"&ADDRESS(ROW({corner}),COLUMN({corner})),"{title}")'
        sheet.formula(1, column, link, title, styles.LINK)


def _write_price(sheet: Sheet, shown: Area) -> None:
    sheet.page.set_row_pixels(2, 32)
    rows = (
        ("price", "Price", styles.KEY_RESULT | styles.SMALL_AMOUNT, "currency"),
        ("error", "Estimated error", styles.PANEL | styles.RIGHT | styles.ERROR, ""),
        ("per_unit", "Value per unit", styles.PANEL | styles.RIGHT | styles.SMALL_AMOUNT, "per"),
    )
    for row, (field, title, look, unit) in enumerate(rows, start=2):
        sheet.put(row, NAME, title, (styles.KEY_RESULT if field == "price" else styles.PANEL) | styles.LEFT)
        cell = sheet.formula(row, VALUE, *live.number_field(shown, _start(field), FIELD_WIDTH), look)
        cell.highlight(f"ISERROR({cell.local})", styles.UNUSED)
        if field != "error":
            cell.show_amounts()
            label = live.text_field(shown, _start(unit), FIELD_WIDTH)
            sheet.formula(row, VALUE + 1, *label, styles.PANEL | styles.INDENTED)
    price = sheet.area(2, VALUE).named(sheet.own(names.DEAL_PRICE))
    if sheet.name in _PRICE_NAMES:
        price.named(_PRICE_NAMES[sheet.name])
    live.add_button(sheet.area(2, VALUE + 2), "Calculate", "CalculateDeal")
    live.add_button(sheet.area(2, VALUE + 4), "Report", "ReportDeal")

    status = sheet.area(2, _RESULTS, 2, LAST_COLUMN - _RESULTS + 1).merged()
    text = f'IFERROR(MID({shown.local},{_start("status") + 1},32000),"No price: press Calculate to see why.")'
    look = styles.PANEL | {"text_wrap": True, "bold": True, "font_size": 9}
    corner = sheet.formula(2, _RESULTS, live.if_ready(text), shown.value[_start("status") :], look)
    colour_status(status, corner.named(sheet.own(names.DEAL_STATUS)).local)
