"""Keeps a forked child from waiting on a lock of Python's that another thread held.

Only the forking thread lives on in the child, so no other ever releases what it held. Python renews
neither the lock of a module that is being imported nor, in 3.11, that of a `cached_property`.
NumPy, Pillow and tifffile take both kinds within our calls.
"""

import functools
import os
import sys
import time
from importlib import _bootstrap
from threading import RLock, get_ident
from weakref import WeakKeyDictionary

_PATIENCE = 5.0  # seconds; the import may be waiting for the very thread that forks
_PAUSE = 0.002
# The application's own modules are left alone: one of them may run for as long as the process.
_PACKAGES = sys.stdlib_module_names | {
    "PIL", "construct", "cupy", "fraccodec", "imagecodecs", "imageio", "matplotlib", "numcodecs",
    "numpy", "pillow_heif", "pillow_jxl", "scipy", "tifffile", "zarr",
}  # fmt: skip


def protect_children() -> None:
    if not hasattr(os, "register_at_fork"):
        return
    os.register_at_fork(after_in_child=_abandon_imports)
    if sys.version_info < (3, 12):
        os.register_at_fork(after_in_child=_renew_property_locks)
    # It and `logging` take locks before a fork, which an import may need. Handlers run in reverse
    # order, so theirs must be registered first.
    import concurrent.futures.thread  # noqa: F401

    os.register_at_fork(before=_await_imports)


def _await_imports() -> None:
    """Some modules, such as NumPy's core, cannot be imported a second time."""
    deadline = time.monotonic() + _PATIENCE
    while _imports_of_other_threads() and time.monotonic() < deadline:
        time.sleep(_PAUSE)


def _abandon_imports() -> None:
    """Leave each unfinished import as a failed one is left, so that it starts again."""
    for name in _imports_of_other_threads():
        _bootstrap._module_locks.pop(name, None)  # type: ignore[attr-defined]
        if getattr(getattr(sys.modules.get(name), "__spec__", None), "_initializing", False):
            del sys.modules[name]


def _imports_of_other_threads() -> list[str]:
    """The modules of `_PACKAGES` that are being imported, and those that they import in turn."""
    names: list[str] = []
    importers: set[int | None] = set()
    # The locks have no public interface. They are listed in the order in which imports began.
    for name, reference in getattr(_bootstrap, "_module_locks", {}).copy().items():
        if (lock := reference()) is None:
            continue
        owner = getattr(lock, "owner", None)  # None while it is being taken or released
        if owner != get_ident() and (name.partition(".")[0] in _PACKAGES or owner in importers):
            names.append(name)
            importers.add(owner)
    return names


def _renew_property_locks() -> None:
    """Each gets a new lock when it next needs one. Finding them all would slow every fork."""
    locks: WeakKeyDictionary[object, RLock] = WeakKeyDictionary()
    functools.cached_property.lock = property(  # type: ignore[attr-defined]
        lambda self: locks.setdefault(self, RLock()), locks.__setitem__
    )
