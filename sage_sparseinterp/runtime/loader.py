"""Load python-flint so that it calls its own FLINT.

Singular makes Sage's FLINT global. A python-flint that is loaded after it would call that one in
place of its own, and crash where the two versions differ.
"""

import ctypes
import importlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType


def _calls_another_flint() -> bool:
    """Tell whether the python-flint of this session came after a Sage with another version."""
    names = list(sys.modules)
    singular = "sage.libs.singular.singular"
    if sys.platform != "linux" or singular not in names[: names.index("flint")]:
        return False
    try:
        symbol = ctypes.c_char.in_dll(ctypes.CDLL(None), "flint_version")
    except ValueError:
        return False
    sage = ctypes.string_at(ctypes.addressof(symbol)).decode()
    return sage.split(".")[:2] != sys.modules["flint"].__FLINT_VERSION__.split(".")[:2]


def _load() -> None:
    """Import python-flint so that it prefers its own libraries to the global ones."""
    flags = sys.getdlopenflags()
    sys.setdlopenflags(flags | getattr(os, "RTLD_DEEPBIND", 0))
    try:
        importlib.import_module("flint")
    finally:
        sys.setdlopenflags(flags)


def _load_copy(package: Path) -> None:
    """Import a renamed copy of python-flint, since the loader binds each library only once.

    This serves a session that imported Sage and then python-flint before us. It may go once
    python-flint's wheels hide their FLINT's symbols, or Sage stops loading Singular with
    ``RTLD_GLOBAL``.
    """
    libraries = package.with_name("python_flint.libs")
    renamed = {path.name: "own" + path.name[3:] for path in libraries.glob("lib*")}
    with tempfile.TemporaryDirectory() as folder:
        for source in (package, libraries):
            shutil.copytree(source, Path(folder, source.name))
        for path in list(Path(folder).rglob("*.so*")):
            data = path.read_bytes()
            for old, new in renamed.items():
                data = data.replace(old.encode(), new.encode())
            path.with_name(renamed.get(path.name, path.name)).write_bytes(data)
        sys.path.insert(0, folder)
        try:
            _load()
        finally:
            sys.path.remove(folder)


def _take_modules() -> dict[str, ModuleType]:
    """Remove python-flint's modules from ``sys.modules``, and return them."""
    return {
        name: sys.modules.pop(name) for name in list(sys.modules) if name.split(".")[0] == "flint"
    }


@contextmanager
def sound_flint() -> Iterator[None]:
    """Make ``import flint`` give one that works, for a while. The session keeps its own."""
    if "flint" not in sys.modules:
        _load()
    elif _calls_another_flint():
        theirs = _take_modules()
        try:
            try:
                _load_copy(Path(theirs["flint"].__path__[0]))
            except (OSError, ImportError) as error:
                raise ImportError(
                    "python-flint was imported after Sage and calls Sage's FLINT, and a copy "
                    f"cannot be loaded ({error}): start again, and import sage_sparseinterp "
                    "before flint"
                ) from None
            yield
        finally:
            _take_modules()
            sys.modules.update(theirs)
        return
    yield
