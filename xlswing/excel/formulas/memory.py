"""What formulas share, in caches bounded in bytes. XLSWING_RESULT_CACHE=0 switches them off."""

import collections
import gc
import hashlib
import os
import pickle
import threading
import types
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from xlswing.contracts import Contract
from xlswing.core.curves import Curve, ZeroCurve
from xlswing.core.errors import SwingError
from xlswing.methods import auto
from xlswing.methods.settings import Settings
from xlswing.models import Model
from xlswing.terms import Deal
from xlswing.terms.scalars.dates import EPOCH

_Result = TypeVar("_Result")

_MOST_BYTES = 16_000_000
#: What Python spends on an entry, and on each cell or date in it.
_ENTRY_BYTES, _CELL_BYTES = 3_000, 100
_RECORD_CELLS = 5
_HOLD_NO_ARRAYS = float, int, str, type, types.ModuleType
#: The solutions of the last few deals, from which their other tables are read.
_SOLUTION_BYTES, _MOST_SOLUTIONS = 256_000_000, 8


class BoundedCache:
    """The least recently used entries go first. Two threads that miss together both compute."""

    def __init__(self, most_bytes: int) -> None:
        self._entries: collections.OrderedDict[Hashable, tuple[Any, int]] = collections.OrderedDict()
        self._lock, self._most_bytes, self.bytes = threading.Lock(), most_bytes, 0

    def get(self, key: Hashable, compute: Callable[[], _Result], key_cells: int = 0) -> _Result:
        if (entry := self.find(key)) is not None:
            return entry[0]
        result = compute()
        if (size := _ENTRY_BYTES + _CELL_BYTES * (key_cells + _cells(result))) <= self._most_bytes // 4:
            self.put(key, result, size)
        return result

    def find(self, key: Hashable) -> tuple[Any, int] | None:
        with self._lock:
            if (entry := self._entries.get(key)) is not None:
                self._entries.move_to_end(key)
            return entry

    def take(self, key: Hashable) -> Any:
        """Removes the result, so that no other thread finds it meanwhile. None if there is none."""
        with self._lock:
            result, size = self._entries.pop(key, (None, 0))
            self.bytes -= size
            return result

    def put(self, key: Hashable, result: Any, size: int) -> None:
        with self._lock:
            self.bytes -= self._entries.pop(key, (None, 0))[1]
            if size <= self._most_bytes:
                self._entries[key] = result, size
                self.bytes += size
            while self.bytes > self._most_bytes:
                self.bytes -= self._entries.popitem(last=False)[1][1]


def _cells(result: Any) -> int:
    if isinstance(result, list):
        return sum(len(row) if isinstance(row, list) else _RECORD_CELLS for row in result)
    return sum(getattr(part, "size", 0) for part in getattr(result, "__dict__", {}).values())


def _array_bytes(kept: auto.Kept) -> int:
    """Of the arrays that a deal's solutions keep alive, other than through its terms."""
    total, seen = 0, {id(kept.contract), id(kept.model)}
    waiting: list[Any] = [kept]
    while waiting:
        each = waiting.pop()
        if id(each) in seen or isinstance(each, _HOLD_NO_ARRAYS):
            continue
        seen.add(id(each))
        if isinstance(each, np.ndarray) and isinstance(each.base, np.ndarray):
            waiting.append(each.base)
        elif isinstance(each, np.ndarray):
            total += each.nbytes
        else:
            # A function's globals would lead to the whole program.
            is_function = isinstance(each, types.FunctionType)
            waiting += (each.__closure__ or ()) if is_function else gc.get_referents(each)
    return total


_CACHE, _SOLUTIONS = BoundedCache(_MOST_BYTES), BoundedCache(_SOLUTION_BYTES)


def _enabled() -> bool:
    return os.environ.get("XLSWING_RESULT_CACHE") != "0"


def remembered(compute: Callable[..., _Result], cells: tuple[Any, ...]) -> _Result:
    """Keyed on the cells as they came, so that a repeated formula is not even parsed."""
    if not _enabled():
        return compute(*cells)
    try:
        key = compute, EPOCH.get(), hashlib.blake2b(pickle.dumps(cells), digest_size=16).digest()
    except Exception:
        return compute(*cells)
    return _CACHE.get(key, lambda: compute(*cells))


def solved(analysis: Callable[[Contract, Model, Settings], _Result], deal: Deal) -> _Result:
    """Read from the deal's solution, which is kept for the next formula."""
    if not _enabled():
        return analysis(deal.contract, deal.model, deal.settings)
    key = deal.contract.held, deal.model
    # A solution is refined in place. So it serves one thread at a time, and is dropped if that is cut short.
    kept = _SOLUTIONS.take(key) or auto.Kept(*key)
    try:
        with kept.in_use():
            result = analysis(deal.contract, kept.model, deal.settings)
    except SwingError:
        _keep(key, kept)
        raise
    _keep(key, kept)
    return result


def _keep(key: Hashable, kept: auto.Kept) -> None:
    if size := _array_bytes(kept):
        _SOLUTIONS.put(key, kept, max(size, _SOLUTION_BYTES // _MOST_SOLUTIONS))


def shared(analysis: Callable[[Contract, Model, Settings], _Result], deal: Deal) -> _Result:
    """Keyed on the parsed terms, so that formulas which spell them differently share one solve."""
    terms = deal.contract, deal.model, deal.settings
    if not _enabled():
        return analysis(*terms)
    curves = sum(len(value.values) for value in deal.terms.values() if isinstance(value, Curve | ZeroCurve))
    dates = len(deal.contract.schedule.times) + len(deal.contract.schedule.past) + len(deal.contract.holidays)
    return _CACHE.get((analysis, *terms), lambda: solved(analysis, deal), curves + dates)
