"""What became of each file of a folder, and whether the originals are still needed."""

import os
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from fraccodec.cli.messages import say

_MOST_NAMES = 5  # in a line; --json has them all
_MOST_REASONS = 20


@dataclass
class Tally:
    converted: list[dict[str, Any]] = field(default_factory=list)
    failed: list[dict[str, str]] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)  # the output exists
    ignored: list[str] = field(default_factory=list)  # not an input of this command

    def fail(self, source: str, message: str) -> None:
        say(message)
        self.failed.append({"input": source, "error": message})

    def summary(self, output: str, seconds: float) -> tuple[dict[str, Any], str]:
        """For --json, and as a line."""
        done = self._in_order()
        counts = {
            "converted": len(done),
            "skipped": len(self.skipped),
            "failed": len(self.failed),
            "ignored": len(self.ignored),
        }
        sizes = {key: sum(facts[key] for facts in done) for key in ("input_bytes", "bytes")}
        line = f"{output}: " + ", ".join(f"{count} {what}" for what, count in counts.items())
        if self.ignored:
            line += f" ({_by_extension(self.ignored)})"
        line += f"; {sizes['input_bytes']:,} bytes to {sizes['bytes']:,}, {seconds:.2f} s"
        details = {
            "seconds": round(seconds, 3),
            "files": done,
            "failures": self.failed,
            "skipped_files": self.skipped,
            "ignored_files": self.ignored,
        }
        return counts | sizes | details, line

    def verdict(self) -> tuple[dict[str, Any], list[str]]:
        """After `compress`. An original must be kept unless its copy is proved to be whole."""
        done = self._in_order()
        ignored = {name.lower(): name for name in self.ignored}
        for facts in done:
            sidecars = filter(None, map(ignored.get, _sidecar_names(facts["input"].lower())))
            facts["doubts"] += [f"its sidecar {name} is not in the output" for name in sidecars]
        changed = [facts for facts in done if facts["losses"]]
        whole = [facts for facts in done if not facts["losses"]]
        lossy = [facts for facts in whole if not facts["identical"]]
        unproved = [facts for facts in whole if facts["identical"] and facts["doubts"]]
        safe = [facts["input"] for facts in whole if facts["identical"] and not facts["doubts"]]
        grown = [facts["input"] for facts in done if facts["bytes"] > facts["input_bytes"]]
        untouched = {
            "failed": sorted(failure["input"] for failure in self.failed),
            "ignored, so not copied": self.ignored,
            "skipped, so not compared with its earlier output (--force does that)": self.skipped,
        }
        converted = [facts["input"] for facts in changed + lossy + unproved]
        keep = sorted(chain(*untouched.values(), converted))

        lines = [f"Keep {len(keep)} of the originals:"] if keep else []
        lines += [f"  {_listed(names, why)}" for why, names in untouched.items() if names]
        lines += _by_reason(changed, "losses", "with something lost or changed")
        lines += _by_reason(unproved, "doubts", "with the same pixels, but without proof")
        if lossy:
            lines.append(
                f"  Lossy copies, with all metadata: {len(lossy)} (lowest PSNR {_lowest(lossy)}). "
                "--lossless keeps every value."
            )
        if safe:
            lines.append(_listed(safe, "exact, with all metadata, so safe to delete"))
        if grown:
            lines.append(_listed(grown, "larger than the original"))
        if is_safe := bool(safe) and not keep:
            lines.append("It is safe to delete all the originals.")
        return {"keep": keep, "safe": safe, "safe_to_delete": is_safe}, lines

    def _in_order(self) -> list[dict[str, Any]]:
        """Threads finish in any order."""
        return sorted(self.converted, key=lambda facts: facts["input"])


def _sidecar_names(name: str) -> list[str]:
    """Where GDAL looks for a picture's mask, no-data value and place on the map."""
    stem, extension = os.path.splitext(name)
    world_files = [extension + "w", extension[:2] + extension[-1:] + "w"]  # .tifw and .tfw
    beside = dict.fromkeys([*world_files, ".wld", ".prj", ".tab", ".aux", ".rpb"])
    return [name + ".msk", name + ".aux.xml", *(stem + each for each in beside)]


def _by_extension(names: list[str]) -> str:
    kinds = Counter(os.path.splitext(name)[1].lower() or "without extension" for name in names)
    return ", ".join(f"{count} {kind}" for kind, count in kinds.most_common())


def _lowest(lossy: list[dict[str, Any]]) -> str:
    measured = [(facts["psnr"], facts["input"]) for facts in lossy if facts["psnr"] is not None]
    if not measured:
        return "very high"
    psnr, name = min(measured)
    return f"{psnr:.1f} dB, {name}"


def _by_reason(files: list[dict[str, Any]], fact: str, what: str) -> list[str]:
    """A count, and under it a line for each reason that any of the files has under `fact`."""
    names = defaultdict(list)
    for facts in files:
        for reason in facts[fact]:
            names[reason].append(facts["input"])
    reasons = [f"    {_some(each)}: {reason}" for reason, each in names.items()]
    if (more := len(reasons) - _MOST_REASONS) > 0:
        reasons[_MOST_REASONS:] = [f"    and {more} more reasons, which --json lists"]
    return [f"  {len(files)} {what}:", *reasons] if files else []


def _listed(names: list[str], what: str) -> str:
    return f"{len(names)} {what}: {_some(names)}"


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (
        f" and {more} more, which --json lists" if more > 0 else ""
    )
