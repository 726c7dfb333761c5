"""Without the C extension, `auto` says once that NumPy does the work."""

import sys
import warnings

import numpy as np
import pytest
from PIL import Image

import fraccodec

PICTURE = np.add.outer(np.arange(16), 9 * np.arange(16)).astype(np.uint8)
CALLS = {
    "encode": lambda _, **options: fraccodec.encode(PICTURE, effort=1, **options),
    "classic": lambda _, **options: fraccodec.encode(PICTURE, mode="classic", **options),
    "decode": fraccodec.decode,
    "match": lambda _, **options: fraccodec.match(PICTURE, **options),
    "enlarge": lambda _, **options: fraccodec.similarity.enlarge(PICTURE, **options),
}


@pytest.fixture
def data(monkeypatch):
    """A file, after whose encoding the extension goes missing."""
    data = fraccodec.encode(PICTURE, effort=1)
    monkeypatch.setitem(sys.modules, "fraccodec._kernels", None)
    return data


@pytest.mark.parametrize("name", CALLS)
def test_the_first_call_gives_a_notice_unless_numpy_was_asked_for(data, name):
    with warnings.catch_warnings(action="error"):
        CALLS[name](data, backend="numpy")
    with pytest.warns(UserWarning, match="without the C extension, NumPy") as notices:
        CALLS[name](data)
    assert [notice.filename for notice in notices] == [__file__]
    with warnings.catch_warnings(action="error"):
        CALLS[name](data)


@pytest.mark.usefixtures("data")
def test_a_folder_gets_one_notice(command, tmp_path):
    (tmp_path / "in").mkdir()
    for name in "ab":
        Image.fromarray(PICTURE).save(f"in/{name}.png")
    result = command("compress", "in", "out", "--effort", 1)
    assert result.stderr.count("without the C extension") == 1
