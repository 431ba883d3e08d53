"""A table of prices over two terms."""

from typing import Any

import numpy as np

from xlswing.contracts import RightsContract
from xlswing.core.arrays import Floats
from xlswing.core.errors import SwingError, refusal, show
from xlswing.core.limits import Pace
from xlswing.excel.formulas.tables import Table
from xlswing.excel.formulas.valuation import price
from xlswing.methods import registry
from xlswing.methods.results import Wanted
from xlswing.models.quoted import quote_terms
from xlswing.terms import Deal, read_number, term_name
from xlswing.terms.deal import collect_local, read_variant
from xlswing.terms.scalars.cells import is_range, plain, read_range
from xlswing.terms.schema.names import find_name

_MOST_CELLS = 100_000


def price_grid(*arguments: Any) -> Table:
    if len(arguments) < 4:
        raise SwingError(
            "SWING_GRID needs a term and its values for the rows, the same for the columns, then terms."
        )
    labels = plain(arguments[0]), plain(arguments[2])
    names = term_name(labels[0]), term_name(labels[1])
    if names[0] == names[1]:
        raise refusal("the column term", labels[1], "the rows vary that already; choose another term")
    axes = _listed(names[0], arguments[1]), _listed(names[1], arguments[3])
    if len(axes[0]) * len(axes[1]) > _MOST_CELLS:
        raise refusal(
            "the grid", f"{len(axes[0]):,} by {len(axes[1]):,}", f"ask for at most {_MOST_CELLS:,} prices"
        )
    base = collect_local(*arguments[4:])

    def deal_at(row: Any, column: Any) -> Deal:
        try:
            deal = read_variant(base, labels[0], row, labels[1], column)
        except SwingError as error:
            raise SwingError(f"at {names[0]} {show(row)} and {names[1]} {show(column)}, {error}") from None
        unused = [name for name in names if name in deal.ignored]
        if unused and "model" not in names and "method" not in names:
            raise SwingError(
                f"{unused[0]} is not used by this model and method, so it changes nothing: vary another term."
            )
        return deal

    if set(names) == {"spot", "rights"} and not any(find_name(label)[1] for label in labels):
        prices = _in_one_solve(deal_at, names, axes)
        if prices is not None:
            return prices.tolist()
    return _cell_by_cell(deal_at, axes)


def _listed(name: str, cells: Any) -> list[Any]:
    cells = plain(cells)
    rows = [row for _, row in read_range(f"the values of {name}", cells)] if is_range(cells) else [[cells]]
    values = [cell for row in rows for cell in row if cell is not None]
    if not values or len(values) > max(len(rows), *map(len, rows)):
        raise SwingError(f"the values of {name} are not a list: give one row or one column of them.")
    return values


def _in_one_solve(deal_at: Any, names: tuple[str, str], axes: tuple[list[Any], list[Any]]) -> Floats | None:
    """None where a solve cannot give every spot and number of rights to the tolerance."""
    try:
        numbers = [
            np.array([read_number(name, cell) for cell in axis])
            for name, axis in zip(names, axes, strict=True)
        ]
    except SwingError:
        return None
    by_spot = names[0] == "spot"
    spots, rights = numbers if by_spot else numbers[::-1]
    ends = [(float(spots.min()), float(rights.min())), (float(spots.max()), float(rights.max()))]
    _, deal = (deal_at(*(end if by_spot else end[::-1])) for end in ends)
    contract = deal.contract
    if (
        (rights % 1).any()
        or not isinstance(contract, RightsContract)
        or contract.forced_left
        or quote_terms(deal.model)
    ):
        return None
    wanted = Wanted(by_rights=True, spots=tuple(spots.tolist()))
    result = registry.solve(contract, deal.model, deal.settings, wanted)
    missed = result.method == "auto" and len(result.warnings) > len(contract.warnings)
    if result.curve is None or missed or result.curve.shape[1] != contract.usable_rights:
        return None
    left = np.minimum(rights.astype(int) - contract.rights_used, contract.usable_rights)
    prices = np.where(left > 0, result.curve[:, left - 1], 0.0)
    return prices if by_spot else prices.T


def _cell_by_cell(deal_at: Any, axes: tuple[list[Any], list[Any]]) -> Table:
    count = len(axes[0]) * len(axes[1])
    remedy = "that would take minutes; ask for fewer, or use xlswing run"
    pace = Pace(count, refusal("the grid", f"{count:,} prices", remedy))

    def cell(row: Any, column: Any) -> float:
        value = price(deal_at(row, column))
        pace.tick()
        return value

    return [[cell(row, column) for column in axes[1]] for row in axes[0]]
