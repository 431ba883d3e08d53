"""The spread of the policy's volume by date, and its triggers at the state that it is expected to be in.

A boundary has a few levels and ends with the first limited period, so these triggers are read from the
policy itself, as the paths pass each date.
"""

from collections.abc import Iterator

import numpy as np

from xlswing.contracts.description import Run
from xlswing.contracts.interpolation import mixes
from xlswing.core.arrays import Floats, Integers
from xlswing.methods import sampling
from xlswing.methods.course import PATHS, Course, course_of, dates_shown
from xlswing.methods.grid.general.indexes import Indexes
from xlswing.methods.grid.general.sweep import Recorded, Sweep
from xlswing.methods.grid.readout.paths import drawn_paths, holder_at_start, make_move, stages_of
from xlswing.methods.grid.readout.triggers import likeliest_index, row_ranges


def simulated_course(sweep: Sweep, seed: int) -> Course:
    contract, times = sweep.contract, sweep.contract.schedule.times
    places = {date: at for at, date in enumerate(dates_shown(len(times)).tolist())}
    ranges = np.full((2, len(contract.sides), len(places)), np.nan)
    drawn, holder = (
        drawn_paths(sweep, [(sampling.stream(seed, "outcomes"), PATHS)]),
        holder_at_start(sweep, PATHS),
    )

    def moves() -> Iterator[tuple[int, Floats]]:
        for leg, indexes, pieces in sweep.replay():
            index = likeliest_index(sweep, leg)
            for recorded in pieces:
                for piece, date, market, values in stages_of(sweep, indexes, recorded, drawn.market):
                    is_open = date >= len(contract.nominated_quantities)
                    if date in places and is_open and isinstance(piece.step, Run) and not contract.rules:
                        solved = _at_index(indexes, recorded, date, index)
                        state = holder.states.mean(axis=1, keepdims=True)
                        ranges[..., places[date]] = _ranges(sweep, piece.step, date, state, index, solved)
                    yield date, make_move(holder, piece, date, market, values(drawn.factors(date))).bought

    return course_of(contract, times, moves())._replace(ranges=ranges)


def _at_index(indexes: Indexes, recorded: Recorded, date: int, index: float) -> Floats:
    """The date's continuation [state, cell], between the solves for the indexes around this one."""
    piece, records = recorded
    at, order = date - piece.step.first, np.argsort(indexes.values)
    records = records[:, piece.record_at[at] : piece.record_at[at + 1]]
    below, share = divmod(float(np.interp(index, indexes.values[order], np.arange(len(order)))), 1)
    lower = records[order[int(below)]]
    return lower + share * (records[order[int(below) + 1]] - lower) if share else lower


def _ranges(sweep: Sweep, run: Run, date: int, state: Floats, index: float, values: Floats) -> Floats:
    """[low or high, side]: the mean over the rows around the state, if most of them have such an end."""
    rows: Integers = np.zeros(1, np.int64)
    weights: Floats = np.ones(1)
    if run.rows.shape[1] > 1:
        _, rows, weights = mixes(run.rows, state[:-1])
    ends = np.array([row_ranges(sweep, run, row, date, state[-1], index, values)[:, 0].T for row in rows])
    shares = weights[:, None, None] * np.isfinite(ends)
    total = shares.sum(axis=0)
    return (shares * np.where(shares != 0, ends, 0.0)).sum(axis=0) / np.where(total >= 0.5, total, np.nan)
