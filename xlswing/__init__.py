"""Swing option pricing. The names of `xlswing.api` load on first use, so that the import is free."""

import importlib.util
from typing import TYPE_CHECKING

__version__ = "0.2.0"

if TYPE_CHECKING:
    from xlswing.api import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        # `from xlswing import models` asks here first, possibly while the interface is being imported.
        if name == "__all__" or not (name.startswith("_") or importlib.util.find_spec(f"xlswing.{name}")):
            api = importlib.import_module("xlswing.api")
            if name in (*api.__all__, "__all__"):
                globals()[name] = getattr(api, name)
                return globals()[name]
        raise AttributeError(f"module 'xlswing' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "__version__"]
