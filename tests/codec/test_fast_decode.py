"""`fast_decode` leaves out what costs the decoder most, and little else changes."""

import io

import numpy as np
import pytest
from PIL import Image

import fraccodec
import fraccodec.pillow
from fraccodec.container.chunks import FracFile
from fraccodec.decoder.inspection import analyse
from fraccodec.format.tile import Kind
from fraccodec.numcodecs import Frac


def kinds(data):
    (file := FracFile(data)).check_outline()
    return set(np.concatenate([tile.kind for tile in analyse(file)]).tolist())


def test_it_matches_no_templates_and_costs_little(astronaut):
    usual, fast = (
        fraccodec.encode(astronaut[:256, 128:384], psnr=36, fast_decode=on) for on in (False, True)
    )
    assert kinds(usual) - kinds(fast) == {Kind.TEMPLATE}
    assert len(usual) < len(fast) < 1.15 * len(usual)
    assert fraccodec.info(fast).version == 1


@pytest.mark.parametrize("options", [{"mode": "classic"}, {"lossless": True}], ids=str)
def test_where_it_does_not_apply(camera, options):
    with pytest.raises(ValueError, match="fast_decode does not apply"):
        fraccodec.encode(camera[:8, :8], fast_decode=True, **options)
    assert fraccodec.encode(camera[:8, :8], fast_decode=False, **options)


def test_the_command_and_the_adapters_take_it(astronaut, command, tmp_path):
    image, saved = astronaut[100:132, 200:232], io.BytesIO()
    expected = fraccodec.encode(image, fast_decode=True)
    assert expected != fraccodec.encode(image)
    Image.fromarray(image).save("in.png")
    command("compress", "in.png", "--fast-decode")
    assert (tmp_path / "in.frac").read_bytes() == expected
    Image.fromarray(image).save(saved, "FRAC", fast_decode=True)
    assert saved.getvalue() == expected
    assert expected in Frac(fast_decode=True, channel_axis=-1).encode(image)
