"""Finds the method asked for, and refuses a pairing that it cannot price.

A method is a module named after it, imported on first use, with two functions:

    unsupported_reason(contract, model) -> str | None    why not, as in "it needs a finite maturity"
    solve(contract, model, settings, wanted) -> Valuation

It is given a deal with notice only if it sets `HONOURS_NOTICE`.
"""

import dataclasses
import functools
import importlib
import math
from types import ModuleType

import numpy as np

from xlswing.contracts import Contract
from xlswing.core.errors import SwingError, refusal
from xlswing.methods.position import for_position, scaled_valuation
from xlswing.methods.results import Valuation, Wanted
from xlswing.methods.settings import METHOD_TERMS, Settings
from xlswing.models import Model

PRICE_ONLY = Wanted()


@functools.cache
def module_of(method: str) -> ModuleType:
    return importlib.import_module(f"xlswing.methods.{method}")


def unsupported_reason(contract: Contract, model: Model, method: str) -> str | None:
    module = module_of(method)
    if contract.has_notice and not getattr(module, "HONOURS_NOTICE", False):
        return "it takes no notice or nomination"
    # Methods written for release 0.1 call the function `objection`.
    ask = getattr(module, "unsupported_reason", None) or module.objection
    reason: str | None = ask(contract, model)
    return reason


def applicable_methods(contract: Contract, model: Model) -> list[str]:
    return [method for method in METHOD_TERMS if unsupported_reason(contract, model, method) is None]


def check_pairing(contract: Contract, model: Model, method: str) -> None:
    reason = unsupported_reason(contract, model, method)
    if reason is not None:
        others = applicable_methods(contract, model)
        remedy = "no other method prices these terms either"
        if others:
            remedy = f"use method {' or '.join(others)}"
        raise refusal("method", method, f"{reason}; {remedy}")


def quietly() -> np.errstate:
    """Solvers overflow harmlessly far out on their grids; what counts is that the result is finite."""
    return np.errstate(all="ignore")


def overflow(method: str, model: Model) -> SwingError:
    return SwingError(
        f"method {method} overflowed on model {model.name}: check that vol, rate and jump terms are "
        "decimals per year, and that maturity is in years."
    )


@for_position(scaled_valuation)
def solve(contract: Contract, model: Model, settings: Settings, wanted: Wanted = PRICE_ONLY) -> Valuation:
    if contract.is_spent:
        return Valuation(0.0, 0.0, settings.method, warnings=contract.warnings)
    check_pairing(contract, model, settings.method)
    with quietly():
        result: Valuation = module_of(settings.method).solve(contract, model, settings, wanted)
    if not (math.isfinite(result.value) and math.isfinite(result.error)):
        raise overflow(result.method, model)
    if contract.warnings:
        return dataclasses.replace(result, warnings=contract.warnings + result.warnings)
    return result
