"""With `pytest -p quick`, all tests run but those that slow.txt lists.

A list of what to leave out cannot lose a test that is added or renamed.
"""

from pathlib import Path

TESTS = Path(__file__).parent
_lines = (TESTS / "slow.txt").read_text(encoding="utf-8").splitlines()
SLOW = tuple(line for line in _lines if line and not line.startswith("#"))


def pytest_ignore_collect(collection_path):
    """Such a file is not even imported, so `make lowest` need not install what it uses."""
    return any(collection_path == TESTS / name for name in SLOW) or None


def pytest_collection_modifyitems(config, items):
    config.hook.pytest_deselected(items=[item for item in items if _is_slow(item)])
    items[:] = [item for item in items if not _is_slow(item)]


def _is_slow(item):
    return item.nodeid.removeprefix(f"{TESTS.name}/").startswith(SLOW)
