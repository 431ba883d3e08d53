"""Every method that can price a contract, side by side."""

import dataclasses
import time
from typing import NamedTuple

from xlswing.contracts import Contract
from xlswing.core.errors import SwingError, refusal
from xlswing.core.limits import MOST_SECONDS
from xlswing.methods import registry
from xlswing.methods.results import Valuation
from xlswing.methods.settings import Settings
from xlswing.models import Model


class Attempt(NamedTuple):
    method: str
    #: The valuation, or why the method refused the settings or the size of the problem.
    result: Valuation | SwingError
    seconds: float


def compare(contract: Contract, model: Model, settings: Settings) -> list[Attempt]:
    methods = registry.applicable_methods(contract, model)
    if not methods:
        registry.check_pairing(contract, model, "auto")
    attempts: list[Attempt] = []
    for method in methods:
        began = time.perf_counter()
        result: Valuation | SwingError
        try:
            if sum(attempt.seconds for attempt in attempts) > MOST_SECONDS:
                raise refusal("method", method, "those above used the time for one cell; price it alone")
            result = registry.solve(contract, model, dataclasses.replace(settings, method=method))
        except SwingError as error:
            result = error
        attempts.append(Attempt(method, result, time.perf_counter() - began))
    return attempts
