"""A grid for X (and for spikes), and the transitions on it."""

import math
from typing import NamedTuple

import numpy as np

from xlswing.contracts import Swing
from xlswing.core.arrays import Flags, Floats, Integers
from xlswing.core.clock import INSTANT
from xlswing.core.jit import kernel
from xlswing.methods.grid.counting.expectation import FFT_SIZE, SPECTRUM_AT, WEIGHTS_AT, WIDTH, Transitions
from xlswing.methods.grid.counting.timeline import Timeline
from xlswing.methods.grid.counting.workspace import CAPACITY, HIGH, LOW, NEXT, STEP, WAIT, Dates
from xlswing.methods.grid.transition import fourier
from xlswing.methods.grid.transition.factors import WIDEST_LOG_PRICE
from xlswing.methods.grid.transition.gaussian_steps import CORRECTABLE, NARROW, RESOLVED, fill_weights
from xlswing.methods.grid.transition.jump_steps import blur_rate, jump_weights, tail_reach
from xlswing.methods.grid.transition.spike_steps import mixing_matrix, spike_levels
from xlswing.models import FactorModel

_NO_SPIKES: Floats = np.zeros(1)
_NOTHING: Floats = np.zeros(0)
_SAMPLED = np.linspace(0, 1, 14)
#: Nodes kept beyond the likely ones: enough to interpolate today's values.
_MARGIN = 4
#: In one step's standard deviations, how far from the spot today's boundary must be seen.
_LAYER_ROOM = 3.5


class MeshResolution(NamedTuple):
    spacing: float
    #: Standard deviations of X covered by the nodes, and by the weights of a typical step.
    tail: float
    step_tail: float
    #: In proportion to the number of spike levels.
    spike_density: float
    #: The range of X wanted today, and whether it is wanted on every date.
    starts: tuple[float, float] = (0.0, 0.0)
    throughout: bool = False


class Mesh(NamedTuple):
    """Node i is at X = (i - origin) spacing. Each date keeps the nodes from `lows` up to `highs`."""

    resolution: MeshResolution
    nodes: int
    origin: int
    lows: Integers
    highs: Integers
    corrected: Flags
    #: Whether every step spans enough nodes for the high order of convergence.
    resolved: bool
    spike_levels: Floats

    @property
    def factors(self) -> Floats:
        return np.arange(-self.origin, self.nodes - self.origin) * self.resolution.spacing


def likely_range(contract: Swing, model: FactorModel, line: Timeline, tail: float) -> tuple[Floats, Floats]:
    """How far down and up X must be followed on each date."""
    down, up = _tails(contract, model, line, tail)
    if contract.schedule.continuous and line.exercise_today:
        room = _LAYER_ROOM * math.sqrt(line.step_variances[0])
        return np.hypot(down, room), np.hypot(up, room)
    return down, up


def _tails(contract: Swing, model: FactorModel, line: Timeline, tail: float) -> tuple[Floats, Floats]:
    if not model.has_jumps:
        reach = tail * np.sqrt(line.variances)
        if model.additive:
            return reach, reach
        # Weighted by the price, as a call's value is, X lies higher by its variance.
        return reach, np.minimum(reach + line.variances, WIDEST_LOG_PRICE)
    first = max(line.times[min(1, len(line.times) - 1)], INSTANT)
    sample = first * (max(line.times[-1], 2 * first) / first) ** _SAMPLED
    # Chernoff's bound overstates the chance, by about this many standard deviations.
    down, up = tail_reach(model, sample, np.interp(sample, line.times, line.variances), tail - 0.6)
    if not callable(contract.payoff) and line.strikes.min() > 0:
        # Beyond the point from which the price cannot return to the strike, the value is linear in it.
        at_strike = np.log(line.strikes) - line.levels
        spare = 0.5 + 0.1 * tail**2
        lowest = min(up[-1], tail**2 / 2) + spare + max(-at_strike.min(), 0)
        highest = down[-1] + spare + max(at_strike.max(), 0)
        down, up = np.minimum(down, lowest), np.minimum(up, highest)
    down, up = (np.interp(line.times**0.5, sample**0.5, reach) * (line.times > 0) for reach in (down, up))
    return down, up


@kernel
def _lay_out(
    down: Floats,
    up: Floats,
    times: Floats,
    before_step: Flags,
    decay: float,
    starts: tuple[float, float],
    spacing: float,
    blur: Floats,
) -> tuple[int, int, Integers, Integers, Flags, bool]:
    """The fields of `Mesh` from `nodes` to `resolved`."""
    count = len(times)
    lows = np.empty(count + 1, np.int64)
    highs = np.empty(count + 1, np.int64)
    corrected = np.zeros(count, np.bool_)
    enough = RESOLVED * (1.0 if decay else 0.8)
    resolved, smallest = True, (CORRECTABLE * spacing) ** 2
    for date in range(count):
        remaining = math.exp(-decay * times[date]) if decay else 1.0
        margin = _MARGIN if starts[0] < starts[1] or date == 0 else _MARGIN // 2
        lows[date] = math.floor((starts[0] * remaining - down[date]) / spacing) - margin
        highs[date] = math.ceil((starts[1] * remaining + up[date]) / spacing) + margin + 1
        if date > 0:
            corrected[date] = blur[date - 1] >= smallest and (date == count - 1 or blur[date] >= smallest)
            resolved = resolved and (blur[date - 1] >= (enough * spacing) ** 2 or before_step[date - 1])
    for date in range(count):
        if before_step[date]:
            # The two dates are decided as one.
            smooth = blur[date - 1] >= smallest and (date == count - 2 or blur[date + 1] >= smallest)
            corrected[date] = corrected[date + 1] = smooth
            lows[date], highs[date] = lows[date + 1], highs[date + 1]
    lows[count], highs[count] = lows[count - 1], highs[count - 1]
    origin, top = 0, 0
    for date in range(count):
        origin, top = max(origin, -lows[date]), max(top, highs[date])
    for date in range(count + 1):
        lows[date], highs[date] = lows[date] + origin, highs[date] + origin
    return top + origin, origin, lows, highs, corrected, resolved


def make_mesh(
    contract: Swing,
    model: FactorModel,
    line: Timeline,
    reach: tuple[Floats, Floats],
    resolution: MeshResolution,
) -> Mesh:
    """`reach` is the `likely_range`."""
    blur = line.step_variances
    if model.has_jumps:
        blur = blur + blur_rate(model, resolution.spacing) * line.kind_spans[line.step_kinds]
    decay = 0.0 if resolution.throughout else model.decay
    *layout, resolved = _lay_out(
        *reach, line.times, line.before_step, decay, resolution.starts, resolution.spacing, blur
    )
    levels = _NO_SPIKES
    if line.spikes:
        step = line.std_devs.typical
        levels = spike_levels(line.spikes, line.times[-1], step, resolution.tail, resolution.spike_density)
    return Mesh._make((resolution, *layout, resolved and not callable(contract.payoff), levels))


def make_dates(contract: Swing, model: FactorModel, line: Timeline, mesh: Mesh) -> Dates:
    table = np.empty((6, len(line.times) + 1), np.int64)
    table[LOW], table[HIGH], table[CAPACITY] = mesh.lows, mesh.highs, line.capacities
    table[STEP, :-1] = line.step_kinds
    table[WAIT, :-1] = line.wait_kinds
    table[NEXT, :-1] = line.next_allowed
    factors, discounts = mesh.spike_levels[:, None] + mesh.factors, line.discounts
    if callable(contract.payoff):
        prices = model.price_at(line.levels[:, None, None], factors)
        shape = contract.unit_gain(0.0, prices.ravel()).reshape(prices.shape).copy()
        scale, offset = discounts, 0 * discounts
    elif model.additive:
        shape, scale, offset = factors[None], discounts, discounts * (line.levels - line.strikes)
    else:
        shape = np.exp(factors)[None]
        scale = discounts * np.exp(line.levels)
        offset = -discounts * line.strikes
    growth = 0.0 if model.additive else mesh.resolution.spacing
    return Dates(table, mesh.corrected, line.before_step & mesh.corrected, scale, offset, shape, growth)


@kernel
def gaussian_weights(
    variances: Floats,
    spacing: float,
    decays: Floats,
    tails: tuple[float, float],
    additive: bool,
    table: Integers,
    origin: int,
) -> tuple[Integers, Integers, Floats]:
    """The layout, first nodes and weights of `Transitions`. `decays` is empty if nothing decays.

    A step keeps so many standard deviations on both sides: the first of `tails` if it is short, since the
    errors of many average out, and else the second. It has weights for the nodes where `table` uses it.
    """
    kinds, nodes = len(variances), 1
    lows, highs = np.zeros(kinds, np.int64), np.zeros(kinds, np.int64)
    for kind in range(kinds):
        lows[kind], highs[kind] = (1 << 30, 0) if len(decays) else (0, 1)
    for date in range(table.shape[1] - 1 if len(decays) else 0):
        nodes = max(nodes, table[HIGH, date])
        for kind in (table[STEP, date], table[WAIT, date]):
            lows[kind], highs[kind] = min(lows[kind], table[LOW, date]), max(highs[kind], table[HIGH, date])
    layout, first, size = np.zeros((kinds, 4), np.int64), np.zeros((kinds, nodes), np.int64), 0
    for kind in range(kinds):
        std_dev = math.sqrt(variances[kind]) / spacing
        tail = tails[int(std_dev > 2)] + (0.0 if additive else std_dev * spacing)
        layout[kind, WIDTH] = max(2 * int(tail * std_dev + 0.5) + 1, NARROW)
        layout[kind, WEIGHTS_AT] = size - lows[kind] * layout[kind, WIDTH]
        size += layout[kind, WIDTH] * max(highs[kind] - lows[kind], 0)
    weights, missing = np.zeros(size), np.zeros(7)
    for kind in range(kinds):
        width, std_dev = layout[kind, WIDTH], math.sqrt(variances[kind]) / spacing
        for node in range(lows[kind], highs[kind]):
            mean = origin + (node - origin) * decays[kind] if len(decays) else 0.0
            nearest, at = math.floor(mean + 0.5), layout[kind, WEIGHTS_AT] + node * width
            first[kind, node] = nearest - width // 2
            fill_weights(weights[at : at + width], mean - nearest, std_dev, missing)
    return layout, first, weights


def make_transitions(model: FactorModel, line: Timeline, mesh: Mesh, table: Integers) -> Transitions:
    spans, resolution = line.kind_spans, mesh.resolution
    layout, first, weights = gaussian_weights(
        line.kind_variances,
        resolution.spacing,
        np.exp(-model.decay * spans) if model.decay else _NOTHING,
        (resolution.step_tail, resolution.tail + 0.5),
        model.additive,
        table,
        mesh.origin,
    )
    if model.has_jumps:
        weights = _add_jumps(model, spans, mesh, layout, first, weights)
    spectra = roots = _NOTHING
    if not model.decay and len(weights) > 200 and layout[:, WIDTH].max() > 200:
        spectra, roots = _add_spectra(mesh, layout, weights)
    if (spikes := line.spikes) and len(mesh.spike_levels) > 1:
        by_span = {span: mixing_matrix(spikes, span, mesh.spike_levels) for span in set(spans.round(12))}
        mixing = np.array([by_span[span] for span in spans.round(12)])
    else:
        mixing = np.ones((len(spans), 1, 1))
    return Transitions(layout, first, weights, spectra, roots, mixing)


def _add_jumps(
    model: FactorModel, spans: Floats, mesh: Mesh, layout: Integers, first: Integers, gaussian: Floats
) -> Floats:
    stencils = jump_weights(model, spans, mesh.resolution.spacing, mesh.nodes, mesh.resolution.tail)
    combined = []
    for kind, (offset, jumps) in enumerate(stencils):
        weights = gaussian[layout[kind, WEIGHTS_AT] :][: layout[kind, WIDTH]]
        combined.append(np.convolve(weights, jumps))
        first[kind] += offset
    layout[:, WIDTH] = [len(weights) for weights in combined]
    layout[:, WEIGHTS_AT] = np.cumsum(layout[:, WIDTH]) - layout[:, WIDTH]
    return np.concatenate(combined)


def _add_spectra(mesh: Mesh, layout: Integers, weights: Floats) -> tuple[Floats, Floats]:
    spectra, filled = [_NOTHING], 0
    for row in layout:
        rows = (mesh.nodes + 1) // 2 + int(row[WIDTH])
        # A transform spreads the rounding of its largest value over all the others.
        if row[WIDTH] > 200 and (mesh.nodes - mesh.origin + row[WIDTH] / 2) * mesh.resolution.spacing < 15:
            row[FFT_SIZE], row[SPECTRUM_AT] = 1 << (rows - 1).bit_length(), filled
            spectra.append(fourier.spectrum(weights[row[WEIGHTS_AT] :][: row[WIDTH]], int(row[FFT_SIZE])))
            filled += len(spectra[-1])
    return np.concatenate(spectra), fourier.twiddles(max(int(layout[:, FFT_SIZE].max()), 2))
