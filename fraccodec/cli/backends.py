"""`fraccodec backends`."""

from typing import Annotated, Any

from typer import Option

from fraccodec.cli import options
from fraccodec.cli.messages import print_result, reporting
from fraccodec.errors import BackendError


def backends(
    check: Annotated[
        bool,
        Option(
            "--check",
            help="Check that each back end gives the same results as the reference, and time it.",
        ),
    ] = False,
    threads: options.Threads = None,
    as_json: options.Json = False,
) -> None:
    """Show which back ends work here, or why they do not.

    A back end is the code that does the work: cuda on an NVIDIA GPU, native in C, or numpy, the
    slow reference. Other commands choose one with --backend.
    """
    from fraccodec.backends import statuses

    with reporting():
        rows = [status._asdict() for status in statuses()]
        for row in rows:
            if check and row["available"]:
                row |= _check(row["name"], threads)
        print_result(rows, "\n".join(map(_describe, rows)), as_json)
        if wrong := [row["name"] for row in rows if row.get("mismatches")]:
            raise BackendError(f"{' and '.join(wrong)} gave wrong results; use --backend numpy")


def _check(name: str, threads: int | None) -> dict[str, Any]:
    from fraccodec.backends import select
    from fraccodec.backends.check import check
    from fraccodec.bench.jobs import time_jobs
    from fraccodec.parallel import Workers

    kernels = check(select(name), Workers.asked(threads))
    jobs = time_jobs(name, threads)
    kernels.mismatches.extend(f"whole files of {job.mode}" for job in jobs if not job.is_exact)
    row = kernels._asdict() | {"jobs": [job._asdict() for job in jobs]}
    if name == "cuda":
        from fraccodec.backends.cuda.device import Device
        from fraccodec.backends.cuda.probe import tensor_search_fault
        from fraccodec.backends.cuda.search import TENSOR_SIDES

        row["tensor_faults"] = {side: tensor_search_fault(Device(), side) for side in TENSOR_SIDES}
    return row


def _describe(row: dict[str, Any]) -> str:
    text = f"{row['name']:<8}{'yes' if row['available'] else 'no':<5}{row['detail']}"
    if "mismatches" not in row:
        return text
    verdict = "WRONG in " + "; ".join(row["mismatches"]) if row["mismatches"] else "exact"
    search, sweeps = (1000 * row[key] for key in ("search_seconds", "sweep_seconds"))
    lines = [f"search {search:.1f} ms, sweeps {sweeps:.1f} ms, {verdict}"]
    if faults := row.get("tensor_faults"):
        lines += [
            f"tensor cores have stood down for side {side}: {why}"
            for side, why in faults.items()
            if why
        ] or ["tensor cores are in use"]
    for job in row["jobs"]:
        count = job["pictures"]
        encode, decode = (1000 * job[key] / count for key in ("encode_seconds", "decode_seconds"))
        batch = f" for each of a batch of {count}" if count > 1 else ""
        lines.append(f"{job['mode']:<12}encode {encode:5.0f} ms, decode {decode:5.1f} ms{batch}")
    return f"\n{'':13}".join([text, *lines])
