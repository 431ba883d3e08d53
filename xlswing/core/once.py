"""An attribute that is worked out on first use."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

_Value = TypeVar("_Value")


class once(Generic[_Value]):
    """Like `functools.cached_property`, which before Python 3.12 lets only one object compute at a time.

    Two threads that ask together both compute.
    """

    def __init__(self, compute: Callable[[Any], _Value]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, holder: Any, kind: type | None = None) -> _Value:
        if holder is None:
            return self  # type: ignore[return-value]
        value: _Value = vars(holder).setdefault(self._compute.__name__, self._compute(holder))
        return value
