"""Load python-flint so that it calls its own FLINT.

Singular makes Sage's FLINT global. A python-flint that is loaded after it would call that one in
place of its own, and crash where the two versions differ.
"""

import ctypes
import importlib
import os
import sys


def _global_version() -> str | None:
    try:
        symbol = ctypes.c_char.in_dll(ctypes.CDLL(None), "flint_version")
    except ValueError:
        return None
    return ctypes.string_at(ctypes.addressof(symbol)).decode()


def _load() -> None:
    names, singular = list(sys.modules), "sage.libs.singular.singular"
    if "flint" not in names:
        flags = sys.getdlopenflags()
        sys.setdlopenflags(flags | getattr(os, "RTLD_DEEPBIND", 0))
        try:
            importlib.import_module("flint")
        finally:
            sys.setdlopenflags(flags)
    elif singular in names[: names.index("flint")] and sys.platform == "linux":
        own, sage = sys.modules["flint"].__FLINT_VERSION__, _global_version()
        if sage is not None and sage.split(".")[:2] != own.split(".")[:2]:
            raise ImportError(
                f"python-flint needs FLINT {own}, but it was imported after Sage and so calls "
                f"Sage's {sage}: start again, and import sage_sparseinterp before flint"
            )


_load()
