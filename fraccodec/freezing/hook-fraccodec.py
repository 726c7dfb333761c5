# ruff: noqa: N999 (PyInstaller sets the name)
"""What a frozen application needs, and PyInstaller cannot see in import statements."""

from importlib.util import find_spec

from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

from fraccodec.freezing import PACKAGE

hiddenimports = ["fraccodec._kernels", "fraccodec.similarity", *collect_submodules("fraccodec.cli")]
# The tables, the report's page and a wheel's CUDA sources; the entry points of the array codecs.
datas = collect_data_files("fraccodec") + copy_metadata("fraccodec")
# As files, because these are imported under other names than their folder gives them.
datas += [(str(path), "fraccodec/former") for path in (PACKAGE / "former").glob("*.py")]
datas += [(str(PACKAGE / "former/search/matching.py"), "fraccodec/search")]
if not (PACKAGE / "backends/cuda/kernels").exists():  # an editable install
    datas += [
        (str(PACKAGE.parent / "kernels" / folder), f"fraccodec/backends/cuda/kernels/{folder}")
        for folder in ("c", "cuda")
    ]

# For each library of an extra, the module that is loaded by its name if that library is there.
_OPTIONAL = {
    "numcodecs": "fraccodec.numcodecs",
    "pillow_heif": "pillow_heif",
    "pillow_jxl": "pillow_jxl",
    "scipy": "fraccodec.ifs",
    "zarr": "fraccodec.zarr",
}
hiddenimports += [module for library, module in _OPTIONAL.items() if find_spec(library)]
if find_spec("imagecodecs"):  # it loads each codec by name, and has no hook
    hiddenimports += collect_submodules("imagecodecs")
if find_spec("ssimulacra2"):  # `fraccodec bench` records its version
    datas += copy_metadata("ssimulacra2")
