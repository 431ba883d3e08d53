"""A fitted model, and its form as a terms table."""

import dataclasses
import datetime as dt
import math
from collections.abc import Callable, Mapping
from typing import Any

from xlswing.core.errors import SwingError, show


@dataclasses.dataclass(frozen=True)
class Calibration:
    """A model fitted to a history of prices or of forward curves.

    Attributes
    ----------
    terms
        They lack only `rate` to be a model.
    errors
        The standard error of each estimated term.
    notes
        Sentences on what the history can and cannot tell.
    valuation_date
        It is not among the terms, so that they cannot move a contract's own date.
    spot_date
        The date of the price given as `spot`, or of the last curve.

    Examples
    --------
    >>> import xlswing
    >>> import numpy as np
    >>> import pandas as pd
    >>> shocks = np.random.default_rng(1).normal(0, 0.05, 500)
    >>> factor = np.convolve(shocks, 0.9 ** np.arange(500))[:500]
    >>> history = pd.Series(30 * np.exp(factor), pd.date_range("2025-01-01", periods=500))
    >>> fit = xlswing.calibrate(history, season=False)
    >>> round(fit.terms["vol"], 1), round(fit.errors["vol"], 2)
    (0.9, 0.04)
    """

    terms: dict[str, float | str]
    errors: dict[str, float]
    notes: tuple[str, ...]
    valuation_date: dt.date
    spot_date: dt.date

    def table(self) -> list[list[object]]:
        """Rows of name, value, standard error and note. The last rows have a note alone."""
        remarks = self.remarks()
        rows: list[list[object]] = [["name", "value", "standard error", "note"]]
        for name, value in self.terms.items():
            rows.append([name, value, self.errors.get(name, ""), remarks[name]])
        return rows + [["", "", "", note] for note in self.notes]

    def remarks(self) -> Mapping[str, str]:
        """What each term means, in a desk's units."""
        return {name: self._remark(name, value) for name, value in self.terms.items()}

    def _remark(self, name: str, value: float | str) -> str:
        if isinstance(value, str):
            return "historical estimates" if name == "model" else ""
        normal = self.terms.get("dynamics") == "normal"
        if name in ("reversion", "spike_reversion", "long_reversion"):
            return f"half-life {math.log(2) / value * 365:,.1f} days"
        if name == "log_level":
            return "long-run price" if normal else f"a price of {math.exp(value):.6g}"
        if name == "season_shift":
            peak = self.valuation_date - dt.timedelta(days=value * 365)
            return f"for valuation_date {show(self.valuation_date)}; the peak is near {peak.day} {peak:%b}"
        if name == "spike_mean":
            return f"the average spike adds {value / (1 - value):.0%} to the price"
        unit = "price" if normal else "log price"
        return {
            "spot": f"the price on {show(self.spot_date)}",
            "vol": f"{unit} per sqrt(year)",
            "season_amplitude": unit,
            "long_vol": "log price per sqrt(year)",
            "season_vol": "of winter against summer",
            "correlation": "between the short-term and long-term factors",
            "spike_rate": "spikes a year",
        }[name]


def check_priceable(model: Callable[..., object], terms: Mapping[str, Any]) -> None:
    try:
        model(rate=0.0, **terms)
    except SwingError as reason:
        raise SwingError(
            f"the best fit cannot be priced, so look for wrong prices or give more of them. In it, {reason}"
        ) from None
