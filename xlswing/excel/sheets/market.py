"""The Market sheet: the valuation date, and the named markets side by side."""

import datetime as dt
from collections.abc import Sequence

from xlswing.core.errors import SwingError
from xlswing.excel import names
from xlswing.excel.desk.markets import DELIVERY, LABEL, WIDTH
from xlswing.excel.sheets import styles, vocabulary
from xlswing.excel.sheets.contents import MarketCells
from xlswing.excel.sheets.layout import Area, Sheet
from xlswing.excel.sheets.parts import GUTTER, banner
from xlswing.excel.sheets.term_tables import term_value
from xlswing.models.quoted import QUOTE_TERMS
from xlswing.terms import MODELS, terms_of

MARKET_NAMES = "MarketNames"
_MARKETS = 6
_TOP = 19
_WIDTHS = (116, 110, GUTTER, 80, 70, 80, 130, 28)
_SPARE_ROWS = 4
#: Those that the usual models of gas and power share come first. A spare row takes any other.
_MODEL_TERMS = """
    model rate vol reversion dynamics long_vol long_reversion correlation season_vol spike_rate spike_mean
    spike_reversion jump_rate jump_size jump_mean jump_vol up_probability up_decay down_decay cgmy_c cgmy_g
    cgmy_m cgmy_y
""".split()  # noqa: SIM905


def write_market(
    sheet: Sheet, today: dt.datetime | None, markets: Sequence[MarketCells], record: Sheet
) -> None:
    if len(markets) > _MARKETS:
        raise SwingError(f"the Market sheet has room for {_MARKETS} markets, not {len(markets)}.")
    width = _MARKETS * len(_WIDTHS)
    sheet.columns(0, [GUTTER])
    sheet.area(0, 0, _TOP, width + 1).paint(styles.TEXT)
    help_text = (
        "A deal names one of these markets. Give a new one a name, a model and a curve: days, months such as "
        "Oct-27, quarters, seasons or years, in any mix. Quotes of implied vols take the place of vol."
    )
    banner(sheet, "Market", help_text, width + 1)
    sheet.put(3, 1, "Valuation date", styles.LABEL)
    sheet.put(3, 2, today, styles.INPUT | styles.DATE).named(names.MARKET_DATE)
    sheet.to_foot(_TOP, 1, width).named(names.MARKETS)
    blank = MarketCells("", {}, ())
    for number, market in enumerate([*markets, *[blank] * (_MARKETS - len(markets))]):
        name = _write_block(sheet.to_foot(_TOP, 1 + number * len(_WIDTHS), WIDTH), market).part(0, 1)
        record.formula(number, 0, f'{name}&""', market.name)
    record.area(0, 0, _MARKETS).named(MARKET_NAMES)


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
        if not name:
            label.suggest(f"={vocabulary.TERM_NAMES}")
        if name in _MODEL_TERMS[1:]:
            readers = " ".join(each for each in MODELS if name in terms_of(each))
            # Under another spelling of the model, every term shows.
            known = f'ISNUMBER(SEARCH(" "&{model.local}&" ","  {" ".join(MODELS)} "))'
            unread = f'ISERROR(SEARCH(" "&{model.local}&" "," {readers} "))'
            label.part(0, 0, 1, 2).highlight(f"AND({known},{unread})", styles.HIDDEN)
        term_value(label.part(0, 1), name, market.terms.get(name))
    return block
