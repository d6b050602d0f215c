"""Certified policies for running and trading a battery under uncertain prices."""

import importlib
from typing import Any

# These need pandas or Matplotlib, so their modules are imported on first use.
_LAZY: dict[str, str] = {
    "read_prices": "storvex.markets.reading",
}

__all__ = [
    "read_prices",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'storvex' has no attribute {name!r}")
    return getattr(importlib.import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return __all__
