"""What those who delete their originals rely on: the summary, sizes, permissions and dates."""

import json
import os
import stat
import sys
from pathlib import Path

import numpy as np
import pytest
from image_files import saved, tiff
from PIL import Image

import fraccodec
from fraccodec.cli import files

needs_modes = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")


@pytest.fixture
def photo(command, astronaut):
    pixels = astronaut[80:176, 190:286]
    Path("in").mkdir()
    Path("in/photo.png").write_bytes(saved(pixels, "PNG"))
    return pixels


def mode_of(name):
    return stat.S_IMODE(Path(name).stat().st_mode)


def test_the_summary_says_which_originals_are_still_needed(command, photo):
    assert "safe to delete all" in command("compress", "in", "exact", "--lossless").stdout
    lossy = command("compress", "in", "lossy").stdout
    assert "Lossy copies, with all metadata: 1" in lossy
    assert "safe" not in lossy

    Path("in/motion.jpg").write_bytes(saved(photo, "JPEG") + b"\0\0\0\x08ftyp")
    Path("in/cut.png").write_bytes(saved(photo, "PNG")[:99])
    Path("in/fine.bmp").write_bytes(saved(photo, "BMP"))
    for name in ("a.MOV", "b.mov", "notes"):
        Path("in", name).write_bytes(b"\1")
    text = command("compress", "in", "exact", "--lossless", status=1).stdout
    assert "3 ignored (2 .mov, 1 without extension)" in text
    assert "Keep 6 of the originals" in text
    assert "1 exact, with all metadata, so safe to delete: in/fine.bmp\n" in text
    assert "1 larger than the original: in/motion.jpg" in text
    assert "delete all" not in text
    facts = json.loads(command("compress", "in", "new", "--lossless", "--json", status=1).stdout)
    needed = ["a.MOV", "b.mov", "cut.png", "motion.jpg", "notes"]
    assert (facts["keep"], facts["safe_to_delete"]) == ([f"in/{name}" for name in needed], False)


@pytest.mark.parametrize("option", ["--strip", "--clear-hidden"])
def test_what_an_option_drops_is_a_reason_to_keep_the_original(command, photo, option):
    clear = np.dstack([photo, np.tri(96, dtype=np.uint8)])
    Path("in/photo.png").write_bytes(saved(clear, "PNG", exif=b"Exif\0\0II*\0\10\0\0\0\0\0"))
    assert "Keep 1 of" in command("compress", "in", "out", "--lossless", option).stdout


def test_the_line_compares_with_the_input_and_says_if_it_grew(command, photo):
    Image.fromarray(photo).save("rough.jpg", quality=30)
    for name, grows in ("in/photo.png", False), ("rough.jpg", True):
        result = command("compress", name, "out.frac", "--force", "-q", 90)
        share = Path("out.frac").stat().st_size / Path(name).stat().st_size
        assert f"{share:.0%} of the input file" in result.stdout
        assert ("larger" in result.stderr) == (share > 1) == grows
    assert "larger" in command("compress", "rough.jpg", "-q", 90, "--quiet").stderr


@needs_modes
@pytest.mark.parametrize(("given", "most"), [(0o600, 0o600), (0o440, 0o640), (0o755, 0o644)])
def test_no_output_is_more_readable_than_its_input(command, photo, given, most):
    umask = os.umask(0o022)
    try:
        Path("in/photo.png").chmod(given)
        Path("old.frac").write_bytes(b"open to all")
        command("compress", "in/photo.png", "old.frac", "--force")
        command("compress", "in", "out")
        command("decompress", "old.frac", "back.png")
        command("info", "old.frac", "--plot", "plot.png")
    finally:
        os.umask(umask)
    assert {mode_of(name) for name in ("old.frac", "out/photo.frac", "back.png", "plot.png")} == {
        most
    }


@needs_modes
@pytest.mark.parametrize(
    "line",
    [
        "similarity cycle private.png open.png out.png",
        "similarity cycle open.png private.png out.png",
        "ifs attractor koch out.png --size 16 --steps 0 --start private.png",
        "ifs stages koch out.png --size 16 --steps 0 --start private.png",
    ],
)
def test_an_output_is_as_private_as_the_strictest_of_its_inputs(command, photo, line):
    for name, mode in ("private.png", 0o600), ("open.png", 0o644):
        Path(name).write_bytes(saved(photo[:16, :16] // 2, "PNG"))
        Path(name).chmod(mode)
    command(*line.split())
    assert mode_of("out.png") == 0o600


@needs_modes
def test_a_private_folder_stays_private(command, photo):
    Path("in/private/deep").mkdir(parents=True)
    Path("in/photo.png").rename("in/private/deep/photo.png")
    Path("in/private").chmod(0o700)
    command("compress", "in", "out")
    assert mode_of("out/private") == 0o700


def test_keep_time_copies_the_date(command, photo):
    os.utime("in/photo.png", (10**9, 10**9))
    command("compress", "in", "out", "--keep-time")
    command("decompress", "out/photo.frac", "old.png", "--keep-time")
    command("decompress", "out/photo.frac", "new.png")
    assert Path("old.png").stat().st_mtime == 10**9 < Path("new.png").stat().st_mtime


def test_a_raw_file_is_left_alone_and_the_picture_beside_it_converts(command, photo):
    Path("in/photo.DNG").write_bytes(tiff(photo))
    text = command("compress", "in", "out").stdout
    assert "1 converted, 0 skipped, 0 failed, 1 ignored (1 .dng)" in text


def test_info_tells_a_band_from_alpha(command, photo):
    four = np.dstack([photo, photo[..., 0]])
    for kind, said in ("unspecified", "96×96, 4 bands"), ("unassalpha", "96×96, RGB and alpha"):
        Path("in.tif").write_bytes(tiff(four, photometric="rgb", extrasamples=[kind]))
        command("compress", "in.tif", "--force", "--effort", 1)
        assert said in command("info", "in.frac").stdout


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"extrasamples": ["unspecified"]}, "the last band is treated as alpha"),
        ({"extratags": [(42113, "s", 0, "255")]}, "the no-data value 255 is treated as any other"),
    ],
)
def test_other_commands_say_what_they_do_not_heed(command, photo, options, said):
    four = np.dstack([photo, photo[..., 0]])
    Path("in.tif").write_bytes(tiff(four, photometric="rgb", **options))
    assert f"in.tif: {said}" in command("similarity", "noise", "in.tif").stderr


def test_an_animation_names_the_metadata_that_it_drops(command, photo):
    Path("a.png").write_bytes(saved(photo[:16, :16], "PNG"))
    Path("b.jpg").write_bytes(saved(photo[:16, :16], "JPEG", comment="mine", dpi=(300, 300)))
    result = command("similarity", "cycle", "b.jpg", "a.png", "out.png")
    assert result.stderr == "out.png: left out: the DPI; the text\n"
    assert not command("similarity", "cycle", "a.png", "a.png", "plain.png").stderr


def test_a_disk_is_asked_whether_it_ignores_case(tmp_path, monkeypatch):
    (tmp_path / "a").touch()
    assert files.ignores_case(str(tmp_path)) == (tmp_path / "A").exists()
    monkeypatch.setattr(Path, "exists", lambda path: path.with_name(path.name.lower()).is_file())
    assert files.ignores_case(str(tmp_path))
    assert [path.name for path in tmp_path.iterdir()] == ["a"]


@pytest.mark.parametrize(("ignores_case", "failed"), [(False, 0), (True, 1)])
def test_names_that_a_disk_cannot_tell_apart_do_not_share_an_output(
    command, photo, monkeypatch, ignores_case, failed
):
    monkeypatch.setattr(files, "ignores_case", lambda folder: ignores_case)
    Path("in/PHOTO.bmp").write_bytes(saved(photo, "BMP"))
    result = command("compress", "in", "out", "--lossless", "--force", status=failed)
    assert f"{2 - failed} converted, 0 skipped, {failed} failed" in result.stdout
    assert ("is the output of in/PHOTO.bmp too" in result.stderr) == ignores_case


def test_the_summary_gives_each_reason_to_keep_an_original(command, photo):
    Path("in/motion.jpg").write_bytes(saved(photo, "JPEG") + b"\0\0\0\x08ftyp")
    Path("in/old.pcx").write_bytes(saved(photo, "PCX"))
    lines = command("compress", "in", "out", "--lossless").stdout.splitlines()
    assert lines[1:7] == [
        "Keep 2 of the originals:",
        "  1 with something lost or changed:",
        "    in/motion.jpg: left out: the video after the picture",
        "  1 with the same pixels, but without proof:",
        "    in/old.pcx: 8-bit RGB PCX is not a kind that is proved to come back whole",
        "1 exact, with all metadata, so safe to delete: in/photo.png",
    ]


def test_the_original_of_a_lossy_copy_is_on_the_list_to_keep(command, photo):
    facts = json.loads(command("compress", "in", "out", "--json").stdout)
    assert (facts["keep"], facts["safe"]) == (["in/photo.png"], [])


def test_a_decode_that_differs_in_one_alpha_sample_is_not_safe(command, photo, monkeypatch):
    Path("in/photo.png").write_bytes(saved(np.dstack([photo, photo[..., 0]]), "PNG"))
    decode = fraccodec.decode

    def faulty(data, **options):
        (pixels := decode(data, **options))[-1, -1, 3] ^= 1
        return pixels

    monkeypatch.setattr(fraccodec, "decode", faulty, raising=False)
    assert "safe" not in command("compress", "in", "out", "--lossless").stdout


def test_an_output_that_the_disk_has_changed_is_a_failure(command, photo, monkeypatch):
    write = files.write_atomically
    monkeypatch.setattr(
        files, "write_atomically", lambda path, data, *rest: write(path, data[:-1], *rest)
    )
    result = command("compress", "in", "out", "--lossless", status=1)
    assert "reads back differently" in result.stderr
    assert "safe" not in result.stdout


@pytest.mark.parametrize("sidecar", ["map.tif.msk", "map.tif.aux.xml", "map.TFW", "map.prj"])
def test_a_map_is_not_safe_without_its_sidecar(command, photo, sidecar):
    Path("in/map.tif").write_bytes(tiff(photo))
    Path("in", sidecar).write_bytes(tiff(photo[..., 0]) if "msk" in sidecar else b"10 0 0 -10")
    facts = json.loads(command("compress", "in", "out", "--lossless", "--json").stdout)
    assert (facts["safe"], facts["ignored_files"]) == (["in/photo.png"], [f"in/{sidecar}"])
    assert facts["files"][0]["doubts"] == [f"its sidecar in/{sidecar} is not in the output"]


def test_the_format_auto_restores_a_mixed_folder_without_a_notice(command, photo):
    Path("in/map.tif").write_bytes(tiff(photo, extratags=[(42113, "s", 0, "255")]))
    Path("in/note.jpg").write_bytes(saved(photo, "JPEG", comment="Mine"))
    command("compress", "in", "out", "--lossless")
    assert not command("decompress", "out", "back", "--format", "auto").stderr
    assert sorted(path.name for path in Path("back").iterdir()) == [
        "map.tif",
        "note.png",
        "photo.png",
    ]
