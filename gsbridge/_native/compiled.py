"""Compiling a kernel with numba on first use, so that nothing else pays for the import."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(kernel: Kernel) -> Kernel:
    """The machine-code form of a plain function, and of the plain functions that it calls by name.

    Division by zero gives infinity or NaN, as in numpy. The code is cached on disk where a folder
    is writable, and compiled in each process otherwise.
    """
    return cast(Kernel, _compile(cast(FunctionType, kernel)))


@cache
def _compile(kernel: FunctionType) -> Any:
    import numba

    helpers = {name: _compile(helper) for name, helper in _helpers(kernel).items()}
    twin = FunctionType(kernel.__code__, {**kernel.__globals__, **helpers}, kernel.__name__)
    twin.__defaults__ = kernel.__defaults__
    options: dict[str, Any] = {"error_model": "numpy", "nogil": True}
    try:
        # numba notices an edit to the kernel's own file only; the name covers its helpers' too.
        twin.__qualname__ = f"{kernel.__name__}_{_fingerprint(kernel)}"
        return numba.njit(cache=True, **options)(twin)
    except (OSError, RuntimeError):  # no source file, or no writable folder
        return numba.njit(**options)(twin)


def _helpers(kernel: FunctionType) -> dict[str, FunctionType]:
    named = {name: kernel.__globals__.get(name) for name in kernel.__code__.co_names}
    return {name: value for name, value in named.items() if isinstance(value, FunctionType)}


def _fingerprint(kernel: FunctionType) -> str:
    digest = hashlib.sha256(Path(kernel.__code__.co_filename).read_bytes())
    for helper in _helpers(kernel).values():
        digest.update(_fingerprint(helper).encode())
    return digest.hexdigest()[:12]
