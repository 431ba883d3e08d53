"""Past forward curves, as a table gives them and a backtest reads them."""

import datetime as dt
from typing import NamedTuple

from xlswing.core.arrays import Floats, Integers


class CurveHistory(NamedTuple):
    """`prices` is [date, column], with NaN for a blank.

    If `rolling`, `columns` count months ahead of each date. If not, they count months from January 1970.
    """

    dates: list[dt.date]
    columns: Integers
    prices: Floats
    rolling: bool
