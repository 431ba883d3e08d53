"""What a deal's cash and quantities are in, and what the price that its index follows is in."""

import numpy as np

from xlswing.terms.checks.agreement import agreed_denomination
from xlswing.terms.contract_kind import of_kind
from xlswing.terms.deal import Deal
from xlswing.terms.schema.denomination import Denomination


def denomination_of(deal: Deal) -> Denomination:
    if not deal.labels and "currency" not in deal.terms and "unit" not in deal.terms:
        return Denomination()
    used = {name: value for name, value in deal.terms.items() if name not in deal.ignored}
    return agreed_denomination(deal.labels, of_kind(used, type(deal.contract)), deal.contract.schedule)


def price_level(deal: Deal) -> float:
    """The typical forward on the dates that are left, or 0 if there are none."""
    schedule = deal.contract.schedule
    times = np.array([max(schedule.start, 0.0)]) if schedule.continuous else schedule.times
    return float(np.median(deal.model.forwards(times))) if len(times) and not schedule.expired else 0.0


def index_denomination_of(deal: Deal) -> Denomination:
    """Only as far as the labels of that price say, since `index_weight` may convert it."""
    own = {name: value for name, value in deal.terms.items() if name in ("index_forward", "index_fixings")}
    return agreed_denomination(deal.labels, own, None) if own else Denomination()
