"""Quotes for overlapping periods, flattened into one value at each time.

The finer row wins, and what is left of the coarser one takes the value that keeps its average: with Q1-27 at
30 and January at 33, February and March are (30 * 90 - 33 * 31) / 59.

A row may have nothing left and still say something. Given Win-27, Sum-28 and Q4-28, Cal-28 tells the two
halves of the winter apart. The curve then takes the least change, in mean square, that keeps every average.
"""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from xlswing.core import limits
from xlswing.core.arrays import Floats
from xlswing.core.errors import SwingError, show
from xlswing.core.quotes import Quotes
from xlswing.terms.tables.series import UNLIMITED, DatedRows, without_repeats

#: Quotes are rounded, so finer rows that cover a coarser one may miss its value by this share.
_AGREEMENT = 0.005
#: A row may straddle the end of another only if that one is this much longer, as a year is than a winter.
_COARSER = 1.5


def layered(
    series: DatedRows,
    spans: Sequence[Any],
    values: Sequence[float | None],
    may_straddle: Collection[int] = (),
) -> tuple[Floats, Floats]:
    """The edges of all rows, and the value between each edge and the next.

    Two rows of like length that overlap in part are taken for a slip, unless one is in `may_straddle`.
    """
    rows = _distinct_rows(series, spans, values)
    layers = _Layers(series, np.array(spans, dtype=float), np.array(values, dtype=float), rows)
    layers.fill(may_straddle)
    return layers.edges, layers.heights


def _distinct_rows(series: DatedRows, spans: Sequence[Any], values: Sequence[float | None]) -> list[int]:
    """Those with a value, and without repeats."""
    for index, (begin, end) in enumerate(spans):
        if end <= begin:
            raise SwingError(f"{series.place(index)} does not end after it begins: put first before last.")
    rows = list(without_repeats(series, spans, values).values())
    if not rows:
        raise SwingError(f"{series.name} has no values: give rows of date and value.")
    return rows


def _check_few(series: DatedRows, coarse: Collection[int]) -> None:
    if len(coarse) > limits.PERIODS:
        raise SwingError(f"{series.name} has over {limits.PERIODS:,} overlapping rows: give fewer.")


def _overlap(series: DatedRows, row: int, other: int) -> SwingError:
    remedy = "a row includes its last date, so end one before the other begins"
    return SwingError(f"{series.place(row)} overlaps {series.line} {series.rows[other][0]}: {remedy}.")


class _Layers:
    """The edges of the rows cut time into pieces. A row that is one piece pins it; the others are coarse."""

    def __init__(self, series: DatedRows, bounds: Floats, quotes: Floats, rows: list[int]) -> None:
        if np.nanmax(np.abs(quotes)) > 1e15:
            raise SwingError(f"{series.name} has a value too large to price: use larger units.")
        self.series, self.quotes, self.spans = series, quotes, bounds[:, 1] - bounds[:, 0]
        self.edges = np.unique(bounds[rows])
        self.lengths = np.diff(self.edges)
        self.pieces = self.edges.searchsorted(bounds)
        single = np.diff(self.pieces[rows])[:, 0] == 1
        pinning, self.coarse = np.array(rows)[single], np.array(rows)[~single]
        #: The row that gave each piece its value.
        self.owners = np.full(len(self.lengths), -1)
        self.owners[self.pieces[pinning, 0]] = pinning
        self.pinned = self.owners >= 0
        self.heights = np.where(self.pinned, quotes[self.owners], np.nan)

    def fill(self, may_straddle: Collection[int]) -> None:
        _check_few(self.series, self.coarse)
        binding, unmet = [], False
        for row in sorted(self.coarse.tolist(), key=lambda row: (self.spans[row], self.pieces[row, 0])):
            first, stop = self.pieces[row]
            straddlers = self._straddlers(row, may_straddle)
            free = first + np.flatnonzero(self.owners[first:stop] < 0)
            if len(free):
                self.owners[free], self.heights[free] = row, self.quotes[row]
                self.heights[free] -= self._excess(row) / self.lengths[free].sum()
            elif any(other in self.owners[:first] or other in self.owners[stop:] for other in straddlers):
                unmet = True
            else:
                self._check_agreement(row)
                continue
            binding.append(row)
        if unmet:
            self._keep_all_averages(binding)

    def _excess(self, row: int) -> float:
        inside = slice(*self.pieces[row])
        return (self.heights[inside] - self.quotes[row]) @ self.lengths[inside]

    def _straddlers(self, row: int, may_straddle: Collection[int]) -> list[int]:
        """The finer rows that lie partly in this one."""
        (first, stop), (firsts, stops) = self.pieces[row], self.pieces[self.coarse].T
        across = ((firsts < first) & (first < stops) & (stops < stop)) | (
            (first < firsts) & (firsts < stop) & (stop < stops)
        )
        others = self.coarse[across & (self.spans[self.coarse] <= self.spans[row])].tolist()
        for other in others:
            allowed = row in may_straddle or other in may_straddle
            if _COARSER * self.spans[other] > self.spans[row] and not allowed:
                raise _overlap(self.series, row, other)
        return others

    def _keep_all_averages(self, rows: list[int]) -> None:
        cuts = np.unique(self.pieces[rows])
        moved = np.arange(cuts[0], cuts[-1])
        stretch = cuts.searchsorted(moved, side="right") - 1
        weights = np.bincount(stretch, self.lengths[moved] * ~self.pinned[moved])
        inside = ((self.pieces[rows, :1] <= cuts[:-1]) & (cuts[1:] <= self.pieces[rows, 1:])).astype(float)
        excesses = np.array([self._excess(row) for row in rows])
        multipliers = np.linalg.lstsq((inside * weights) @ inside.T, excesses, rcond=1e-12)[0]
        self.heights[moved] -= (multipliers @ inside)[stretch] * ~self.pinned[moved]
        for row in reversed(rows):
            self._check_agreement(row)

    def _check_agreement(self, row: int) -> None:
        inside, excess = slice(*self.pieces[row]), self._excess(row)
        if abs(excess) > _AGREEMENT * np.abs(self.heights[inside]) @ self.lengths[inside]:
            quote, label = float(self.quotes[row]), self.series.label(row)
            raise SwingError(
                f"{self.series.place(row)} gives {show(quote)} for {show(label)}, but the finer rows that "
                f"cover it average {quote + excess / self.spans[row]:.6g}: correct them, or delete that row."
            )


def overridden(
    series: DatedRows, spans: Sequence[Any], values: Sequence[float | None]
) -> tuple[Floats, Floats]:
    """As `layered`, for limits, costs and losses: the shortest row holds, and nothing is averaged."""
    rows, bounds = _distinct_rows(series, spans, values), np.array(spans, dtype=float)
    edges, lengths = np.unique(bounds[rows]), bounds[:, 1] - bounds[:, 0]
    pieces = edges.searchsorted(bounds)
    coarse = np.array([row for row in rows if pieces[row, 1] - pieces[row, 0] > 1], dtype=int)
    _check_few(series, coarse)
    for row in coarse:
        (begin, end), (begins, ends) = bounds[row], bounds[coarse].T
        for other in coarse[(begin < begins) & (begins < end) & (end < ends)]:
            shorter, longer = sorted(lengths[[row, other]])
            # One shared day is a last date that was meant to be left out.
            if _COARSER * shorter > longer or end - bounds[other, 0] == 1:
                raise _overlap(series, other, row)
    heights = np.full(len(edges) - 1, np.nan)
    for row in sorted(rows, key=lambda row: -lengths[row]):
        heights[slice(*pieces[row])] = np.inf if values[row] == UNLIMITED else values[row]
    return edges, heights


def as_quotes(series: DatedRows, spans: Sequence[Any], values: Sequence[Any], per_year: float) -> Quotes:
    """Each implied vol stays a quote of its own, since vols do not average as prices do.

    `spans` are in units of which a year has `per_year`.
    """
    rows = _distinct_rows(series, spans, values)
    bounds = np.array(spans, dtype=float)[rows]
    edges = np.unique(bounds)
    pieces = edges.searchsorted(bounds).tolist()
    quotes = sorted(
        (first, stop, float(values[row])) for (first, stop), row in zip(pieces, rows, strict=True)
    )
    heights = np.full(len(edges) - 1, np.nan)
    for first, stop, quote in sorted(quotes, key=lambda row: edges[row[0]] - edges[row[1]]):
        heights[first:stop] = quote
    return Quotes(tuple(edges / per_year), tuple(heights), None, tuple(quotes))
