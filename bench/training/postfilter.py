"""Train the post-filter's network, and store it in fraccodec/format/tables.

Usage: python bench/training/postfilter.py IMAGES TABLES        (needs PyTorch)

The networks are part of the format: never retrain a released one.
"""

import argparse
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from coded import OPTIONS, TABLES, coded_tiles

from fraccodec.format.arrays import Int16
from fraccodec.format.tables.trained import WEIGHT_BITS
from fraccodec.format.tile import TileCode
from fraccodec.postfilter.network import FILTER_MARGIN, LAYERS, features, side_info_of

# `fractal` mode spends longer on its entropy code and sweeps, so its newer networks are narrower.
WIDTHS = {name: (20, 16 if "condensation" in name else 24, 16, 16, 12) for name in OPTIONS}
ONE = 256  # the fixed-point value of an activation of 1
CROP, BATCH = 32, 24  # quads
MARGIN = FILTER_MARGIN // 2 - 1


class Example(NamedTuple):
    inputs: torch.Tensor  # (rows, columns, channels)
    wanted: torch.Tensor
    weights: torch.Tensor  # make each picture's loss a fraction of its own error


def errors(misses: torch.Tensor, is_visual: bool) -> torch.Tensor:
    """From (batch, rows, columns, 12) to the mean square of each of the 12."""
    fine = misses.square().mean((1, 2))
    if not is_visual:
        return fine
    # The eye misses fine errors of colour, and is quickest to see those of 4×4 means.
    means = misses.unflatten(3, (3, 4)).mean(4).permute(0, 3, 1, 2)
    coarse = torch.nn.functional.avg_pool2d(means, 2).square().mean((2, 3))
    return fine * torch.tensor([1.0] * 4 + [0.1] * 8) + 8 * coarse.repeat_interleave(4, 1)


def example(original: Int16, code: TileCode, decoded: Int16) -> Example:
    qstep, (planes, height, width) = code.coding.qstep, original.shape
    inputs = features(decoded, side_info_of(code), qstep).astype(np.int16)
    misses = (original - decoded).reshape(planes, height // 2, 2, width // 2, 2)
    wanted = np.zeros((height // 2, width // 2, 12), np.float32)
    wanted[..., : 4 * planes] = misses.transpose(1, 3, 0, 2, 4).reshape(*wanted.shape[:2], -1) * (
        1024 / ONE / qstep
    )
    error = errors(torch.from_numpy(wanted)[None], code.coding.is_visual).sum()
    weight = 1 / max(float(error), 0.04)
    return Example(
        torch.from_numpy(inputs.transpose(1, 2, 0).copy()),
        torch.from_numpy(wanted[1:-1, 1:-1]).half(),
        torch.from_numpy(np.float32(weight) * (np.arange(12) < 4 * planes)),
    )


def scale_of(layer: int) -> float:
    """From a weight as it is trained to one as it is stored."""
    return 2**WEIGHT_BITS * (0.25 if layer == LAYERS - 1 else 1)


class Network(torch.nn.Module):
    def __init__(self, widths: tuple[int, ...]) -> None:
        super().__init__()
        shapes = list(pairwise(widths))
        self.weights = torch.nn.ParameterList(
            torch.randn(b, 9 * a) / (9 * a) ** 0.5 / 5 for a, b in shapes
        )
        self.biases = torch.nn.ParameterList(torch.zeros(b) for _, b in shapes)
        self.weights[-1].data.zero_()

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        values = values.permute(0, 3, 1, 2)
        for index, (weights, biases) in enumerate(zip(self.weights, self.biases, strict=True)):
            kernel = weights.view(len(weights), 3, 3, -1).permute(0, 3, 1, 2)
            values = torch.nn.functional.conv2d(values.relu() if index else values, kernel, biases)
        return values.permute(0, 2, 3, 1) * 0.25

    def load(self, tables: dict[str, np.ndarray]) -> None:
        """Of a wider layer, the channels that matter most are kept."""
        inputs = slice(None)
        for index, (weights, biases) in enumerate(zip(self.weights, self.biases, strict=True)):
            kernel, outputs = tables[f"weights{index}"], slice(None)
            if kernel.shape[2] > len(weights):
                following = tables[f"weights{index + 1}"]
                sizes = kernel.std(axis=(0, 1, 3)) * following.std(axis=(0, 1, 2))
                outputs = np.argsort(-sizes)[: len(weights)]
            kept = torch.from_numpy(kernel[:, :, outputs][..., inputs]).permute(2, 0, 1, 3)
            weights.data[:] = kept.reshape(weights.shape) / scale_of(index)
            whole = torch.from_numpy(tables[f"biases{index}"][outputs]) - 2 ** (WEIGHT_BITS - 1)
            biases.data[:] = whole / (scale_of(index) * ONE)
            inputs = outputs

    def tables(self) -> dict[str, np.ndarray]:
        tables = {}
        for index, (weights, biases) in enumerate(zip(self.weights, self.biases, strict=True)):
            scale = scale_of(index)
            kernel = weights.detach().view(len(weights), 3, 3, -1).permute(1, 2, 0, 3)
            tables[f"weights{index}"] = (kernel * scale).round().short().contiguous().numpy()
            tables[f"biases{index}"] = (
                (biases.detach() * scale * ONE + 2 ** (WEIGHT_BITS - 1)).round().int().numpy()
            )
        return tables


def train(
    examples: list[Example], widths: tuple[int, ...], steps: int, start: str | None, is_visual: bool
) -> Network:
    torch.manual_seed(0)
    random, network = np.random.default_rng(0), Network(widths)
    if start:
        network.load(dict(np.load(TABLES / f"{start}_filter.npz")))
    optimisers = [
        torch.optim.Muon(
            network.weights,
            lr=0.0015 if is_visual else 0.005 if start else 0.012,
            weight_decay=0.01,
        ),
        torch.optim.Adam(network.biases, lr=0.0005),
    ]
    schedules = [torch.optim.lr_scheduler.LinearLR(each, 1, 0.003, steps) for each in optimisers]
    losses = []
    for step in range(1, steps + 1):
        crops = []
        for index in random.integers(len(examples), size=BATCH):
            inputs, wanted, weights = examples[index]
            y, x = (random.integers(length - CROP - 2 * MARGIN + 1) for length in inputs.shape[:2])
            crops.append(
                (
                    inputs[y : y + CROP + 2 * MARGIN, x : x + CROP + 2 * MARGIN],
                    wanted[y + MARGIN : y + MARGIN + CROP, x + MARGIN : x + MARGIN + CROP],
                    weights,
                )
            )
        inputs, wanted, weights = (torch.stack(column) for column in zip(*crops, strict=True))
        changes = network(inputs.float() / ONE)
        loss = (errors(changes - wanted, is_visual) * weights).sum()
        loss.backward()
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            optimiser.zero_grad()
            schedule.step()
        losses.append((loss.item(), (errors(wanted.float(), is_visual) * weights).sum().item()))
        if step % (steps // 10) == 0:
            after, before = np.sum(losses[-steps // 10 :], axis=0)
            print(f"step {step}: {10 * np.log10(before / after):.3f} dB", flush=True)
    return network


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path)
    parser.add_argument("tables", choices=OPTIONS)
    parser.add_argument("--steps", type=int, default=24000)
    parser.add_argument("--rounds", type=int, default=3, help="codings of each picture")
    parser.add_argument("--start", choices=OPTIONS, help="begin from this network")
    arguments = parser.parse_args()
    examples = [
        example(*coded)
        for coded in coded_tiles(arguments.images, arguments.tables, arguments.rounds)
    ]
    np.savez_compressed(
        TABLES / f"{arguments.tables}_filter.npz",
        **train(
            examples,
            WIDTHS[arguments.tables],
            arguments.steps,
            arguments.start,
            "tune" in OPTIONS[arguments.tables],
        ).tables(),
    )


if __name__ == "__main__":
    main()
