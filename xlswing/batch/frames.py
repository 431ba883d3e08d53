"""Batches from Python: DataFrame in, DataFrame out."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from xlswing.batch.chunks import Task, value_tasks
from xlswing.batch.hedges import MEASURES
from xlswing.batch.other_rows import is_label
from xlswing.batch.plan import Line, Plan
from xlswing.batch.rows import RowResult, refused
from xlswing.batch.runner import open_pool
from xlswing.batch.tables import PRICE_CURRENCY, RESULT_COLUMNS, Table
from xlswing.core.errors import refusal
from xlswing.terms.files.named_files import NamedFiles
from xlswing.terms.files.unit_rows import heading_with

if TYPE_CHECKING:
    import pandas

_OUTSIDE = "files outside"


def price_table(
    deals: "pandas.DataFrame",
    scenarios: "pandas.DataFrame | None" = None,
    *,
    shared: Mapping[str, Any] | None = None,
    greeks: bool = False,
    change: bool = False,
    folder: str | Path = ".",
    workers: int | None = None,
    scheduler: str | None = None,
    confined: bool = False,
) -> "pandas.DataFrame":
    """Prices each deal under each scenario. A refused row has no price, and its status says why.

    Parameters
    ----------
    deals, scenarios
        Both frames have a column per term, and a missing value is a blank.
    shared
        Terms for every deal that does not give its own.
    greeks, change
        Whether to add the Greeks, and the change from the price with no scenario.
    folder
        Where curve files are. A curve is an object, rows, or the name of such a file.
    workers
        The number of processes. By default every core is used.
    scheduler
        The address of a Dask scheduler, to run on a cluster instead.
    confined
        Whether to refuse a row that names a file outside `folder`, or a network path.

    Returns
    -------
    pandas.DataFrame
        A row for each deal and scenario, which keeps its deal's index. If any deal has a currency, the last
        column is `price currency`: add prices only within it. `attrs["files outside"]` lists the files read
        from outside `folder`.

    Examples
    --------
    >>> import xlswing
    >>> import pandas as pd
    >>> shared = {"payoff": "put", "maturity": 1, "exercise": 12, "rights": 3}
    >>> shared |= {"model": "black-scholes", "spot": 100, "vol": "30%", "rate": "5%"}
    >>> table = xlswing.price_table(pd.DataFrame({"strike": [95, 100]}), shared=shared, workers=1)
    >>> table["price"].round(2).tolist()
    [21.31, 28.24]
    """
    plan = Plan(
        frame_table("deals", deals, folder, confined),
        None if scenarios is None else frame_table("scenarios", scenarios, folder, confined),
        NamedFiles(folder).loaded(shared or {}, may_quote=True),
        greeks,
        change,
        unloaded=shared or {},
    )
    plan, lines = _priced(plan, workers, scheduler)
    frame = as_frame(plan.columns, [line.cells for line in lines])
    frame.attrs[_OUTSIDE] = plan.files_outside
    return frame.set_axis(
        deals.index[plan.deals.kept].repeat(1 if plan.scenarios is None else len(plan.scenarios))
    )


def hedge_table(
    deals: "pandas.DataFrame",
    *,
    shared: Mapping[str, Any] | None = None,
    folder: str | Path = ".",
    workers: int | None = None,
    scheduler: str | None = None,
    confined: bool = False,
) -> "pandas.DataFrame":
    """Hedges and vegas by month, netted over the deals on each market, hub or curve.

    Parameters
    ----------
    deals, shared, folder, workers, scheduler, confined
        As for `price_table`.

    Returns
    -------
    pandas.DataFrame
        A row for each curve and month. A net that would leave out a deal is NaN, and `status` names the deal.
        If any deal has a unit or a currency, the last two columns say what each row is in.

    Examples
    --------
    >>> import xlswing
    >>> import pandas as pd
    >>> shared = {"payoff": "put", "strike": 100, "maturity": 1, "exercise": 12, "rights": 3}
    >>> shared |= {"model": "black-scholes", "spot": 100, "vol": "30%", "rate": "5%"}
    >>> table = xlswing.hedge_table(pd.DataFrame({"position": [2, -1]}), shared=shared, workers=1)
    >>> round(float(table["delta"].sum()), 1)
    -1.2
    """
    table, common = frame_table("deals", deals, folder, confined), shared or {}
    plan = Plan(table, None, NamedFiles(folder).loaded(common, may_quote=True), hedges=True, unloaded=common)
    plan, lines = _priced(plan, workers, scheduler)
    columns, *rows = plan.net_hedges(lines)
    frame = as_frame(columns, rows).astype(dict.fromkeys(MEASURES, float))
    frame.attrs[_OUTSIDE] = plan.files_outside
    return frame


def _priced(plan: Plan, workers: int | None, scheduler: str | None) -> tuple[Plan, list[Line]]:
    results: dict[int, RowResult] = {}

    def priceable() -> Iterator[Task]:
        for position, (task, fault) in enumerate(plan.tasks()):
            if fault:
                results[position] = refused(fault)
            else:
                yield task._replace(key=position)

    with open_pool(workers, scheduler) as pool:
        for chunk in value_tasks(priceable(), pool):
            results.update(chunk)
    ordered = [results[position] for position in range(len(results))]
    plan = plan.surveyed(ordered)
    return plan, list(plan.lines(ordered))


def as_frame(columns: list[str], rows: list[list[Any]]) -> "pandas.DataFrame":
    import pandas

    numeric = {
        name: float for name in columns if name in RESULT_COLUMNS and name not in ("status", PRICE_CURRENCY)
    }
    return pandas.DataFrame(rows, columns=columns).astype(numeric)


def frame_table(name: str, frame: Any, folder: str | Path, confined: bool = False) -> Table:
    if not hasattr(frame, "columns"):
        raise refusal(name, f"a {type(frame).__name__}", "give a DataFrame with a column per term")
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return Table(
        list(map(_heading, frame.columns)), rows, Path(folder), index=list(frame.index), confined=confined
    )


def _heading(column: object) -> str:
    """pandas reads a row of units under the headings as a second level, and names its blanks Unnamed."""
    if not isinstance(column, tuple) or len(column) != 2:
        return str(column)
    name, unit = str(column[0]), str(column[1]).strip()
    is_read = unit and not unit.startswith("Unnamed:") and not is_label(name)
    return heading_with(name, unit) if is_read else name
