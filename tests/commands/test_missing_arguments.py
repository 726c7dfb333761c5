"""Some pairs of typer and click pass None for a missing argument, which ends in a traceback."""

import pytest


@pytest.mark.parametrize(
    "words", ["compress", "decompress", "info", "bench", "ifs attractor", "similarity denoise"]
)
def test_a_missing_argument_is_named(command, words):
    assert "Missing argument" in command(*words.split(), status=2).stderr
