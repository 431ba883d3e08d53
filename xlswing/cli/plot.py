"""Draws a deal's value curves and exercise boundaries, or its backtest."""

import functools
import importlib.util
import io
import math
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from xlswing.contracts import Contract, RightsContract
from xlswing.contracts.description import Request, Run
from xlswing.core.arrays import Flags, Floats
from xlswing.core.clock import INSTANT, as_datetime, moment_at
from xlswing.core.curves import values_at
from xlswing.core.errors import SwingError, refusal
from xlswing.core.output import check_output, write_whole
from xlswing.methods.registry import solve
from xlswing.methods.results import Boundary, Valuation, Wanted
from xlswing.terms import Deal

if TYPE_CHECKING:
    from xlswing.analytics.earning.backtest import Backtest

_FORMATS = (".png", ".svg", ".pdf")
_MOST_LINES = 6
_POINTS = 61


def check_plottable(path: Path, inputs: Iterable[Path]) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise refusal("--plot", str(path), f"give a name that ends in {', '.join(_FORMATS)}")
    if importlib.util.find_spec("matplotlib") is None:
        raise SwingError("--plot needs matplotlib: pip install matplotlib.")
    check_output(path, inputs)


def write_plot(path: Path, figure: Any) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=130)
    write_whole(path, picture.getvalue())


def draw(deal: Deal) -> Any:
    from matplotlib.figure import Figure

    wanted = Wanted(by_rights=deal.contract.counts_rights, spots=_spots(deal), boundary=True)
    result = solve(deal.contract, deal.model, deal.settings, wanted)
    panels: list[Any] = (
        [_values] if result.curve is not None else [_by_rights] if result.by_rights is not None else []
    )
    if result.boundary is not None:
        # The two sides of a store overlap, so each has a panel.
        sides = (0, 1) if deal.contract.buys_low else (None,)
        panels += [functools.partial(_boundaries, side=side) for side in sides]
    if not panels:
        raise refusal("method", result.method, "it gives no curve or boundary for these terms; omit --plot")
    title = f"Swing {deal.terms['payoff']}" if "payoff" in deal.terms else deal.contract.noun.capitalize()
    figure = Figure(figsize=(6 * len(panels), 4.5), layout="constrained")
    figure.suptitle(f"{title}, {deal.model.name} model, method {result.method}")
    for panel, axes in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
        panel(axes, result, deal)
        axes.yaxis.set_major_formatter("{x:,.10g}")
        axes.grid(alpha=0.3)
    return figure


def _spots(deal: Deal) -> tuple[float, ...]:
    """Around the spot and the strike. A forward curve leaves no spot to vary."""
    spot = deal.terms.get("spot")
    if spot is None or "spot" in deal.ignored:
        return ()
    strike = deal.terms["strike"] if isinstance(deal.terms.get("strike"), float) else spot
    low, high = sorted((spot, strike))
    if deal.model.additive:
        margin = 0.4 * max(abs(low), abs(high)) or 1.0
        return tuple(np.linspace(low - margin, high + margin, _POINTS).tolist())
    return tuple(np.linspace(0.6 * max(low, spot / 10), 1.4 * high, _POINTS).tolist())


def _chosen(count: int) -> list[tuple[int, Any]]:
    """A few of `count` lines, first and last included, each with its colour."""
    from matplotlib import colormaps

    indexes = np.unique(np.linspace(0, count - 1, min(count, _MOST_LINES)).round().astype(int))
    return list(zip(indexes.tolist(), colormaps["viridis"](np.linspace(0, 0.85, len(indexes))), strict=True))


def _values(axes: Any, result: Valuation, deal: Deal) -> None:
    curve = np.asarray(result.curve)
    for index, colour in _chosen(curve.shape[1]):
        axes.plot(result.spots, curve[:, index], color=colour, label=f"{index + 1}")
    axes.plot(deal.terms["spot"], result.value, "o", color="black")
    axes.set(title="Value today", xlabel="Spot price", ylabel="Value")
    if curve.shape[1] > 1:
        axes.legend(title="Rights left")


def _by_rights(axes: Any, result: Valuation, deal: Deal) -> None:
    values = np.asarray(result.by_rights)
    axes.plot(np.arange(1, len(values) + 1), values, "o-" if len(values) < 30 else "-")
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.set(title="Value today", xlabel="Rights left", ylabel="Value")


def _boundaries(axes: Any, result: Valuation, deal: Deal, side: int | None) -> None:
    from matplotlib.dates import ConciseDateFormatter

    boundary, today = result.boundary, deal.contract.valuation_date
    assert boundary is not None
    contract, is_reached = deal.contract, _reached(deal.contract, boundary)
    edges = np.where(is_reached, _edges(boundary, side), np.nan)
    noun = "Rights left" if contract.counts_rights else f"Volume {contract.state_heading(boundary.scope)}"
    title = "Exercise boundary" if side is None else contract.side_names[side].capitalize()
    axes.set(title=title, ylabel="Forward at the deadline" if contract.has_notice else "Trigger price")
    if len(boundary.times) == 1:
        # With one date there is one state to be in, so all are shown.
        axes.plot(boundary.states, _edges(boundary, side)[:, 0].T, "o-", color="tab:blue")
        axes.set(xlabel=noun)
        return
    times: Any = boundary.times
    if today is not None:
        times = [as_datetime(moment_at(time, today)) for time in times]  # type: ignore[arg-type]
        axes.xaxis_date()
        axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
    marker = "." if len(times) < 30 else ""
    drawn = np.flatnonzero(np.isfinite(edges).any(axis=(0, 1)))
    for place, colour in _chosen(len(drawn)):
        index = drawn[place]
        lines = axes.plot(times, edges[:, :, index].T, color=colour, marker=marker)
        lines[0].set_label(f"{boundary.states[index]:,.10g}")
    if "strike" in deal.terms and "index" not in deal.terms:
        _strike(axes, deal, times, boundary.times)
    axes.set(xlabel="Years from today" if today is None else "Date")
    if side is not None and np.isfinite(edges).any():
        # Just before a step in the curve a store's trigger can run far off, which would flatten the rest.
        low, high = np.nanpercentile(edges, [1, 99])
        axes.set_ylim(low - 0.3 * (high - low) - 0.01, high + 0.3 * (high - low) + 0.01)
    low, high = axes.get_ylim()
    if high - low < 1e-3 * abs(high):
        # A flat trigger would otherwise be magnified until its rounding filled the panel.
        axes.set_ylim(low - 0.05 * abs(low), high + 0.05 * abs(high))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(title=textwrap.fill(noun, 32), fontsize="small")


def _reached(contract: Contract, boundary: Boundary) -> Flags:
    """[time, state]: whether some plan leads there from today's state."""
    times, states = boundary.times, boundary.states
    if isinstance(contract, RightsContract) and contract.counts_rights:
        wait, used = contract.least_wait, np.arange(len(times), dtype=float)
        if contract.schedule.continuous:
            used += np.inf
        if wait:
            used = np.minimum(used, np.ceil((times - times[0] - INSTANT) / wait))
        return states >= states[-1] - used[:, None]
    is_reached = np.ones((len(times), len(states)), bool)
    description = contract.describe(Request(fineness=0))
    if description is None or not isinstance(run := description.steps[0], Run):
        return is_reached
    low = high = description.start[-1]
    # A boundary leaves out the dates that are nominated.
    skipped, origin = len(contract.nominated_quantities), run.origin + contract.uncounted_nominations.sum()
    for at in range(min(run.stop - run.first, skipped + len(times))):
        kept = run.levels.at(0, at)
        low, high = np.clip([low, high], kept[0], kept[-1])
        is_reached[max(at - skipped, 0)] = (low - run.slack <= states - origin) & (
            states - origin <= high + run.slack
        )
        # Under ratchets the furthest move need not start from the furthest level.
        levels = np.clip([low, high, *run.ratchets_on(at)[0]], low, high)
        up, down = run.rates_at(at, levels)
        low, high = run.retained[at] * np.array([(levels - down).min(), (levels + up).max()])
    return is_reached


def _strike(axes: Any, deal: Deal, dates: Any, times: Floats) -> None:
    axes.plot(dates, values_at(deal.terms["strike"], times, "strike"), ":", color="grey", label="strike")


def _edges(boundary: Boundary, side: int | None) -> Floats:
    """Every finite end of the exercise regions, as [edge, time, state]."""
    sides = slice(None) if side is None else slice(side, side + 1)
    edges = np.concatenate([boundary.low[sides], boundary.high[sides]])
    return np.where(np.abs(edges) < math.inf, edges, np.nan)


def draw_backtest(deal: Deal, found: "Backtest") -> Any:
    """The prices, the nominations, and what was earned."""
    from matplotlib.dates import ConciseDateFormatter
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 8), layout="constrained")
    figure.suptitle(f"Backtest of {deal.contract.noun}, {deal.model.name} model")
    prices, volumes, money = figure.subplots(3, 1, sharex=True, height_ratios=[2, 1.3, 3])
    dates, times = np.array(found.dates, "datetime64[s]"), deal.contract.schedule.times
    prices.plot(dates, found.prices, color="black", linewidth=1, label="spot")
    prices.plot(dates, deal.model.forwards(times), drawstyle="steps-post", label="forward at the outset")
    if "strike" in deal.terms and not deal.contract.is_indexed:
        _strike(prices, deal, dates, times)
    if len(dates) > 100:
        volumes.fill_between(dates, found.nominations, step="mid", linewidth=0.5, color="tab:blue")
    else:
        volumes.vlines(dates, 0, found.nominations, linewidth=3)
    hedge = np.cumsum(found.hedge_gains - found.trading_costs)
    money.plot(dates, np.cumsum(found.cash) + hedge, color="black", linewidth=2, label="total")
    money.plot(dates, np.cumsum(found.cash), color="tab:blue", label="cash")
    money.plot(dates, hedge, color="tab:orange", label="hedge gains, less costs")
    rolling = found.intrinsic + np.cumsum(found.rolling_gains)
    money.plot(dates, rolling, color="tab:green", label="rolling intrinsic")
    money.axhline(found.perfect_foresight, linestyle="-.", color="tab:purple", label="perfect foresight")
    money.axhline(found.value, linestyle="--", color="tab:red", label="value at the outset")
    money.axhline(found.intrinsic, linestyle=":", color="tab:green", label="intrinsic")
    for axes, label in ((prices, "Price"), (volumes, "Nomination"), (money, "Earned so far, discounted")):
        axes.set(ylabel=label)
        axes.yaxis.set_major_formatter("{x:,.10g}")
        axes.grid(alpha=0.3)
    for axes in (prices, money):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)
    money.xaxis.set_major_formatter(ConciseDateFormatter(money.xaxis.get_major_locator()))
    return figure
