"""What it costs to hold a store's inventory, and what is paid for the inventory at its end."""

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from xlswing.contracts.clauses.clause import penalty_term, price_curve
from xlswing.contracts.clauses.inventory import Inventory
from xlswing.contracts.description import Choice, Description, Options, Request, Run, Scenarios, levels_after
from xlswing.core.arrays import Floats
from xlswing.core.clock import DAY
from xlswing.core.curves import Curve
from xlswing.core.errors import refusal
from xlswing.core.spot_shares import SpotShare, as_spot_share
from xlswing.core.term import Term

if TYPE_CHECKING:
    from xlswing.contracts.programme import Programme


@dataclasses.dataclass(frozen=True, kw_only=True)
class Holding(Inventory):
    inventory_cost: float | Curve = price_curve(
        "Cost of each unit for each day that it is held, from a date's move to the next date"
    ).field(0.0)
    end_value: float | str = Term(
        "number",
        "price per unit",
        "Price of each unit left after the last date, above end_inventory if that is soft",
        of_spot=True,
    ).field(0.0)
    end_penalty: float | str | None = penalty_term(
        "Price of each unit short of end_inventory, which makes it soft. Blank: it is firm"
    ).field(None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.end_penalty is not None and self.end_inventory is None:
            raise refusal("end_penalty", self.end_penalty, "it needs end_inventory; give that or drop it")

    @property
    def _soft_end(self) -> float | None:
        return None if self.end_penalty is None else self.end_inventory

    @property
    def _holding_costs(self) -> Floats:
        """For each unit held after each date's move. Nothing is held beyond the last date."""
        times = self.schedule.times
        # Rounding leaves equal gaps equal, so that dates can share their work.
        return self._on_dates("inventory_cost") * (np.diff(times, append=times[-1]) / DAY).round(10)

    @property
    def _end_prices(self) -> tuple[SpotShare, SpotShare]:
        """Of a unit below the soft end inventory, and of one above it."""
        above = as_spot_share(self.end_value)
        return as_spot_share(self.end_penalty) if self._soft_end else above, above

    def _settlement(self, states: Floats) -> Options:
        surplus = states[-1] - (self._soft_end or 0.0)
        share, plus = np.where(surplus < 0, *np.array(self._end_prices)[:, :, None])
        return Options((), exposure=share * surplus, cash=plus * surplus)

    def describe(self, request: Request) -> Description | None:
        if (found := super().describe(request)) is None:
            return None
        (run,), (below, above) = found.steps, self._end_prices
        assert isinstance(run, Run)
        if (costs := self._holding_costs).any():
            # What is held after a move is what was held before it, and the move.
            run = dataclasses.replace(run, cash=run.cash + [-costs, costs], holding=-costs)
        if not any(below) and not any(above):
            return dataclasses.replace(found, steps=(run,))
        # A unit short must cost at least what a spare one earns, at any price, negative ones too.
        concave = found.concave and below.share == above.share and below.plus >= above.plus
        end = Choice(run.stop - 1, run.states_at(-1), self._settlement)
        return dataclasses.replace(
            found, steps=(run, end), concave=concave, convex_end=found.concave and not concave
        )

    def _add_cash(self, programme: "Programme", scenarios: Scenarios) -> bool:
        discounts, price = scenarios.discounts, scenarios.prices[-1, 0]
        below, above = (discounts[-1] * (each.share * price + each.plus) for each in self._end_prices)
        held, end = -discounts * self._holding_costs, self._soft_end or 0.0
        held[-1] = above
        remains = levels_after(self.opening_inventory, 0 * held, self.retained)
        programme.earn(held, float((held * remains).sum()) - above * end)
        if below > above:
            programme.keep(programme.level[-1], end - remains[-1], np.inf)
            programme.soften(1.0, below - above)
        return below >= above and super()._add_cash(programme, scenarios)
