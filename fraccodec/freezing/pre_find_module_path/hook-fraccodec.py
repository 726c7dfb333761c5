# ruff: noqa: N999 (PyInstaller sets the name)
"""PyInstaller searches only `sys.path`, which an editable install is not on."""

from typing import Any

from fraccodec.freezing import PACKAGE


def pre_find_module_path(api: Any) -> None:
    api.search_dirs = [*api.search_dirs, str(PACKAGE.parent)]
