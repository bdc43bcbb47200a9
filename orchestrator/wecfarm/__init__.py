"""Robust co-design of wave energy farms. `__all__` is the whole public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from wecfarm._api import *  # noqa: F403
else:
    # Loaded on first use, so that the command line starts without NumPy.
    def __getattr__(name: str) -> object:
        if name == "__all__" or (name[0] != "_" and name in __dir__()):
            return getattr(import_module("wecfarm._api"), name)
        if name == "openmdao":  # a module of its own, since it needs an extra
            return import_module("wecfarm.openmdao")
        raise AttributeError(f"module 'wecfarm' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(import_module("wecfarm._api").__all__)
