"""Running a command that makes one file from another on a file, a pipe or a folder's tree."""

import os
import time
import unicodedata
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from fraccodec.cli import files
from fraccodec.cli.messages import BAD_USAGE, PIPE, CommandError, about, print_result, say
from fraccodec.cli.progress import progress_bar
from fraccodec.cli.tally import Tally


class Job(NamedTuple):
    source: str
    output: str
    threads: int | None
    progress: Callable[[float], None]


class Converted(NamedTuple):
    data: bytes
    input_bytes: int
    facts: dict[str, Any]  # for --json
    summary: str

    @classmethod
    def picture(
        cls, data: bytes, input_bytes: int, shape: tuple[int, ...], kind: str
    ) -> "Converted":
        height, width = shape[:2]
        facts = {"width": width, "height": height, "format": kind}
        return cls(data, input_bytes, facts, f"{width}×{height} {kind}")


@dataclass(frozen=True, kw_only=True)
class Conversion:
    convert: Callable[[Job], Converted]
    is_input: Callable[[Path], bool]  # asked of each file in a tree
    suffix: str | Callable[[str], str]  # of an output, perhaps by its input's name
    threads: int | None
    force: bool
    quiet: bool
    as_json: bool
    changes_kind: bool = True  # outputs are not of the kind that inputs are
    keep_time: bool = False
    gives_verdict: bool = False  # on whether a folder's originals are still needed

    def run(self, source: str, output: str | None) -> None:
        if not source or output == "":
            raise CommandError("a file's name is empty", BAD_USAGE)
        if source == PIPE or not os.path.isdir(source):
            self._run_file(source, output)
        elif output is None or output == PIPE or os.path.isfile(output):
            raise CommandError(
                f"{source}: this is a folder, so OUTPUT must name a folder too", BAD_USAGE
            )
        else:
            self._run_tree(source, output)

    def _run_file(self, source: str, output: str | None) -> None:
        if source != PIPE:
            with about(source):
                Path(source).stat()
        if output is None:
            output = self._default_output(source)
        elif PIPE not in (source, output) and os.path.isdir(output):
            output = os.path.join(output, self._renamed(Path(source).name, source))
        elif output.endswith(os.sep) and not os.path.isdir(output):
            raise CommandError(f"{output}: there is no such folder")
        if os.path.isfile(output) and self._looks_like_an_input(source, output):
            raise CommandError(
                f"{output}: this looks like a second input, so it is not replaced; "
                "to convert several files, give a folder"
            )
        with progress_bar(source, self.quiet) as progress:
            facts, line = self._convert(Job(source, output, self.threads, progress))
        self._print(facts, line, output)

    def _default_output(self, source: str) -> str:
        if source == PIPE:
            return PIPE
        output = self._renamed(source, source)
        if output == source:  # most often, `compress` and `decompress` were mixed up
            raise CommandError(
                f"{source}: by its name this is a {Path(source).suffix} file already; "
                "if it is not, name an OUTPUT"
            )
        return output

    def _looks_like_an_input(self, source: str, output: str) -> bool:
        """As when `*.png` stands for two files, and the second is taken for OUTPUT."""
        if not self.changes_kind or files.is_same_file(output, source):
            return False
        with about(output):
            return self.is_input(Path(output))

    def _convert(self, job: Job) -> tuple[dict[str, Any], str]:
        start = time.perf_counter()
        files.check_output(job.output, [job.source], self.force)
        with about(job.source):
            data, input_bytes, facts, summary = self.convert(job)
        files.write(job.output, data, [job.source], self.force, self.keep_time)
        if self.gives_verdict:  # which rests on a decode of these bytes
            files.check_written(job.output, data)
        seconds = time.perf_counter() - start
        names = {"input": job.source, "output": job.output}
        sizes = {"input_bytes": input_bytes, "bytes": len(data)}
        name = "stdout" if job.output == PIPE else job.output
        line = f"{name}: {len(data):,} bytes, {summary}, {seconds:.2f} s"
        return names | sizes | facts | {"seconds": round(seconds, 3)}, line

    def _run_tree(self, source: str, output: str) -> None:
        from concurrent.futures import CancelledError

        from fraccodec.parallel import Workers

        start = time.perf_counter()
        files.make_folder(output, source)
        tally = Tally()
        plans = self._plan(source, output, tally)
        with progress_bar(source, self.quiet) as progress:
            workers = Workers.asked(self.threads, progress)

            def check_stopping(_: float) -> None:
                if workers.interrupted.is_set():
                    raise CancelledError

            def work(rivals: list[tuple[str, str]]) -> None:
                """The first that can be converted takes the output's name."""
                threads = workers.split(len(plans)).threads
                for place, (name, target) in enumerate(rivals):
                    try:
                        files.make_folder(os.path.dirname(target), os.path.dirname(name))
                        facts, _ = self._convert(Job(name, target, threads, check_stopping))
                    except CommandError as error:
                        tally.fail(name, str(error))
                    else:
                        tally.converted.append(facts)
                        _refuse_rivals(rivals[place:], tally)
                        return

            workers.map(work, plans)
        self._summarise(output, tally, time.perf_counter() - start)

    def _plan(self, source: str, output: str, tally: Tally) -> list[list[tuple[str, str]]]:
        """For each output, the inputs that would have it, with its name. The rest are counted."""
        inputs = self._inputs(source, output, tally)
        ignores_case = files.ignores_case(output)

        def as_the_disk_sees(name: str) -> str:
            return unicodedata.normalize("NFD", name).casefold() if ignores_case else name

        originals = {as_the_disk_sees(os.path.realpath(name)) for name in inputs}
        claims = defaultdict(list)
        for name in inputs:
            target = os.path.join(output, self._renamed(os.path.relpath(name, source), name))
            if as_the_disk_sees(os.path.realpath(target)) in originals:
                tally.fail(name, f"{name}: {target} is an input, which is never overwritten")
            else:
                claims[as_the_disk_sees(target)].append((name, target))
        plans = []
        for rivals in claims.values():
            name, target = rivals[0]
            if os.path.isfile(target) and not self.force:
                tally.skipped.append(name)
                _refuse_rivals(rivals, tally)
            else:
                plans.append(rivals)
        return plans

    def _inputs(self, source: str, output: str, tally: Tally) -> list[str]:
        def unreadable(error: OSError) -> None:
            tally.fail(error.filename, f"{error.filename}: {error.strerror}")

        inputs = []
        for folder, folders, names in os.walk(source, onerror=unreadable):
            folders[:] = sorted(
                name
                for name in folders
                if not files.is_same_file(os.path.join(folder, name), output)
            )
            for entry in sorted(names + folders):
                name = os.path.join(folder, entry)
                path = Path(name)
                try:
                    if path.is_dir():
                        if path.is_symlink():
                            say(f"{name}: a link to a folder is not followed")
                            tally.ignored.append(name)
                    elif self._takes(path):
                        inputs.append(name)
                    else:
                        tally.ignored.append(name)
                except OSError as error:
                    unreadable(error)
        return inputs

    def _takes(self, path: Path) -> bool:
        """A broken link raises OSError, so that it counts as failed."""
        if path.exists() and not path.is_file():  # a named pipe would block
            return False
        return not files.is_mac_sidecar(path) and self.is_input(path)

    def _summarise(self, output: str, tally: Tally, seconds: float) -> None:
        facts, line = tally.summary(output, seconds)
        if self.gives_verdict and (self.as_json or not self.quiet):
            more, advice = tally.verdict()
            facts |= more
            line = "\n".join([line, *advice])
        self._print(facts, line, output)
        if tally.failed:
            raise CommandError(f"{len(tally.failed)} of the inputs could not be converted")

    def _renamed(self, name: str, source: str) -> str:
        suffix = self.suffix if isinstance(self.suffix, str) else self.suffix(source)
        return os.path.splitext(name)[0] + suffix

    def _print(self, facts: dict[str, Any], line: str, output: str) -> None:
        if self.as_json or not self.quiet:
            print_result(facts, line, self.as_json, output)


def _refuse_rivals(rivals: list[tuple[str, str]], tally: Tally) -> None:
    """All but the first of the inputs that have one output."""
    for name, target in rivals[1:]:
        tally.fail(name, f"{name}: {target} is the output of {rivals[0][0]} too; rename one")
