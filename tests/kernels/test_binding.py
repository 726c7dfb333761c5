"""No argument leads the C outside an array. `make sanitize` is what would see it happen."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from calls import copied, valid_calls

ROOT = Path(__file__).parents[2]
HOSTILE = [-(2**31), -32768, -128, -1, 0, 1, 3, 5, 31, 64, 127, 4081, 32767, 2**31 - 1]


@pytest.fixture
def calls(extension):
    return valid_calls(extension)


def spoilt(rng, argument):
    if not isinstance(argument, np.ndarray):
        return int(rng.choice(HOSTILE))
    if rng.random() < 0.1:
        return argument[: len(argument) // 2].copy()
    # A few items, a fifth of them, or all.
    target = argument[rng.choice(argument.dtype.names)] if argument.dtype.names else argument
    where = rng.random(target.shape) < rng.choice([2 / max(target.size, 1), 0.2, 1])
    target[where] = np.array(rng.choice(HOSTILE)).astype(target.dtype)
    return argument


def test_every_function_survives_spoilt_arguments(extension, calls, rng):
    from fraccodec import _kernels

    others = {"paths", "open_file", "close_file", "prepare", "decode"}  # in test_library.py
    assert set(calls) == {name for name in dir(_kernels) if name[0] != "_"} - others
    for name, arguments in calls.items():
        refused = 0
        for index in [*range(len(arguments))] * 12:
            changed = copied(arguments)
            changed[index] = spoilt(rng, changed[index])
            if name == "sweep":
                changed[-1] = min(changed[-1], 9)  # any count is safe, but takes its time
            try:
                getattr(extension, name)(*changed)
            except ValueError:
                refused += 1
        assert refused, name


def test_missing_and_mistyped_arguments_are_refused(extension, calls):
    for name, arguments in calls.items():
        for index in range(len(arguments)):
            with pytest.raises(IndexError):
                getattr(extension, name)(*copied(arguments[:index]))
            with pytest.raises(TypeError):
                getattr(extension, name)(*copied(arguments[:index]), None, *arguments[index + 1 :])


@pytest.mark.parametrize(
    ("field", "value"),
    [("side", 0), ("side", 12), ("side", 32), ("side", 64), ("kind", 7), ("kind", -1),
     ("variant", 64), ("isometry", 8), ("transform", 5), ("cfl", 26), ("activity", 8)],
)  # fmt: skip
@pytest.mark.parametrize(
    "name", ["reconstruct_hybrid", "side_info", "write_tile", "predict", "quantise"]
)
@pytest.mark.parametrize("native", ["portable"], indirect=True)  # the binding is built only once
def test_an_impossible_range_is_refused(extension, calls, name, field, value):
    (ranges,) = (each for each in calls[name] if np.asarray(each).dtype.names)
    ranges[field] = value
    with pytest.raises(ValueError, match="quadtree"):
        getattr(extension, name)(*calls[name])


def test_an_output_may_not_overlap_what_was_checked(extension, calls):
    maps = np.zeros((8, 8), np.int32)
    maps[:, 2] = 2
    with pytest.raises(ValueError, match="overlap"):
        extension.sweep(maps.view(np.int16), maps, *calls["sweep"][2:])


def test_a_misaligned_array_is_refused(extension, calls):
    plane = np.zeros(1 + 2 * 40 * 48, np.uint8)[1:].view(np.int16).reshape(40, 48)
    with pytest.raises(ValueError, match="aligned"):
        extension.sweep(plane, *calls["sweep"][1:])


def test_the_generated_files_are_up_to_date():
    for path, text in runpy.run_path(str(ROOT / "kernels" / "generate.py"))["texts"]().items():
        assert path.read_text() == text, "run kernels/generate.py"
