"""A store: on each date any quantity up to a rate is injected or withdrawn."""

import dataclasses

from xlswing.contracts.clauses.cycles import Cycles
from xlswing.contracts.clauses.holding import Holding
from xlswing.contracts.clauses.nominated import Nominated
from xlswing.contracts.clauses.ramp import Ramp


@dataclasses.dataclass(frozen=True, kw_only=True)
class StorageContract(Nominated, Holding, Ramp, Cycles):
    """A store or a battery, which buys to inject and sells what it withdraws.

    Limits on the inventory hold after each date's move. Quantities are changes in the inventory.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.StorageContract(
    ...     maturity=1, exercise=12, capacity=4, max_injection=1, max_withdrawal=2
    ... )
    >>> model = xlswing.MeanReverting(forward=100, vol=0.6, reversion=4, rate=0.05)
    >>> round(xlswing.price(contract, model).value, 2)
    61.34
    """
