"""The array that `decode` returns on a GPU."""

from collections.abc import Sequence

from fraccodec.backends.cuda import pixels as device_pixels
from fraccodec.backends.cuda.device import Device
from fraccodec.decoder.request import View
from fraccodec.format.arrays import Pixels, Planes
from fraccodec.format.geometry import Box, gather
from fraccodec.format.header import Layout


class DeviceOutput:
    """As `Output`, at a scale of at most 1. Only alpha goes up, and nothing comes down."""

    def __init__(self, layout: Layout, view: View, device: Device) -> None:
        self.layout, self.view, self._device = layout, view, device
        shape = view.output.height, view.output.width, layout.channels
        with device.locked():
            self.pixels = device.empty(shape if layout.channel_axis else shape[:2], layout.dtype)

    def put(self, box: Box, planes: Planes, alpha: Sequence[tuple[Box, Pixels]]) -> None:
        view, opacity = self.view, gather(alpha, box)[0] if alpha else None
        with self._device.locked():
            part = device_pixels.to_pixels(self._device, planes, self.layout)
            where = view.place(box).relative_to(view.output)
            device_pixels.place(self._device, part, opacity, view.reduction, where, self.pixels)
