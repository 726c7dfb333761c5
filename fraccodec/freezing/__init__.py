"""PyInstaller's hooks, which it finds through the `pyinstaller40` entry point."""

from pathlib import Path

PACKAGE = Path(__file__).parents[1]


def hook_dirs() -> list[str]:
    return [str(PACKAGE / "freezing")]
