"""The LAPACK routines of `scipy.linalg.lapack`, without the fifth of a second that importing `scipy.linalg` takes."""

import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from typing import Any

_WRAPPERS = "scipy.linalg._flapack"


def __getattr__(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    return getattr(_wrappers(), name, None) or getattr(import_module("scipy.linalg.lapack"), name)


@cache
def _wrappers() -> Any:
    """scipy's compiled module alone. It is private, so None if it has moved."""
    if _WRAPPERS in sys.modules:
        return sys.modules[_WRAPPERS]
    package = find_spec("scipy")
    if package is None or package.origin is None:
        return None
    spec = PathFinder.find_spec(_WRAPPERS, [str(Path(package.origin).with_name("linalg"))])
    if spec and spec.loader:
        with suppress(ImportError):
            wrappers = module_from_spec(spec)
            spec.loader.exec_module(wrappers)
            return wrappers
    return None
