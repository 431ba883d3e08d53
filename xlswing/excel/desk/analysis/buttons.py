"""Each button of the Analysis sheet, with the defined names that it reads."""

from collections.abc import Iterator

from xlswing.excel import names
from xlswing.excel.desk import steps
from xlswing.excel.desk.analysis.fit import FIT
from xlswing.excel.desk.analysis.replay import BACKTEST
from xlswing.excel.desk.analysis.use_fit import use_steps
from xlswing.excel.desk.analysis.values import EXPLAIN, ROLLING
from xlswing.excel.desk.steps import Step
from xlswing.excel.inputs.placed import Lookup


def _clear_history(_: Lookup) -> Iterator[list[Step]]:
    yield [steps.table(names.HISTORY, [])]


_INPUTS = names.ANALYSIS + names.INPUTS
_DEAL = (_INPUTS, names.ANALYSIS_SUBJECT, *names.DEAL_INPUTS)
_EARLIER = [names.EARLIER + name for name in names.DEAL_INPUTS if name.startswith(names.DEAL)]
_FIT = (_INPUTS, names.FIT_TERMS, names.FIT_DATE, names.FIT + names.RUN_INPUTS, names.FIT + names.RUN_NOTE)
_REPLAY = (names.HISTORY, names.FIT_OPTIONS["column"], names.BACKTEST_YEAR, names.BACKTEST_FORWARD)
ANALYSIS_BUTTONS = {
    names.HISTORY: (_clear_history, ()),
    names.FIT: (FIT.steps, (_INPUTS, names.HISTORY, *names.FIT_OPTIONS.values())),
    names.USE: (
        use_steps,
        (*_FIT, names.USE_MARKET, names.USE_QUOTES, names.MARKETS, names.MARKET_DATE, names.CURVES),
    ),
    names.ROLLING: (ROLLING.steps, _DEAL),
    names.BACKTEST: (BACKTEST.steps, (*_DEAL, *_REPLAY)),
    names.EXPLAIN: (EXPLAIN.steps, (*_DEAL, names.ANALYSIS_EARLIER, *_EARLIER)),
}
