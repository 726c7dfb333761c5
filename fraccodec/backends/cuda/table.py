"""The entries of the table that a GPU replaces."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Concatenate, ParamSpec, TypeVar

from fraccodec.backends.cuda import pixels, postfilter, shortlists, sweep, tiles
from fraccodec.backends.cuda.device import Device
from fraccodec.backends.cuda.probe import best_search, probe
from fraccodec.backends.cuda.self_test import self_test
from fraccodec.backends.kernels import Kernels, Work

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def cuda_kernels(device: Device, cpu: Kernels) -> Kernels:
    """With the search and the sweeps on the GPU. `offload` gives a job the other entries."""
    probe(device)
    table = replace(
        cpu, name="cuda", search=partial(best_search, device), sweep=partial(sweep.sweep, device)
    )

    def to_gpu(work: Work, job: Callable[[Kernels], Result]) -> Result:
        resident = resident_kernels(device, table)
        self_test(device, resident, cpu, work.is_encoding)
        return job(resident)

    return replace(table, to_gpu=to_gpu)


def resident_kernels(device: Device, table: Kernels) -> Kernels:
    """Each entry holds the GPU only while it runs, so other threads' entropy coding goes on."""

    def locked(
        kernel: Callable[Concatenate[Device, Arguments], Result],
    ) -> Callable[Arguments, Result]:
        def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
            with device.locked():
                return kernel(device, *arguments, **options)

        return run

    return replace(
        table,
        to_planes=locked(pixels.to_planes),
        to_pixels=locked(pixels.to_pixels),
        shortlists=locked(shortlists.shortlists),
        revise=locked(tiles.revise),
        attract=locked(tiles.attract),
        gather=locked(postfilter.gather),
        filter=locked(postfilter.apply_network),
        change_products=locked(postfilter.change_products),
        pixel_errors=locked(postfilter.pixel_errors),
        zeros=locked(Device.zeros),
        flat_tile=locked(tiles.flat),
        upload=locked(Device.upload),
        upload_tile=locked(tiles.upload),
        device=device,
        to_gpu=None,
    )
