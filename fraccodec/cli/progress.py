"""A progress bar, on a terminal and only once the work proves long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_PATIENCE = 0.5  # seconds
_REDRAW = 0.1  # seconds between two drawings


@contextmanager
def progress_bar(label: str, quiet: bool) -> Iterator[Callable[[float], None]]:
    """Gives the function to call with the fraction done."""
    start = time.monotonic()
    is_wanted = not quiet and sys.stderr.isatty()
    show: Callable[[float], None] | None = None

    def report(fraction: float) -> None:
        nonlocal show
        if is_wanted and not show and fraction < 1 and time.monotonic() - start > _PATIENCE:
            show = _start(label, stack)
        if show:
            show(fraction)

    with ExitStack() as stack:
        yield report


def _start(label: str, stack: ExitStack) -> Callable[[float], None]:
    from rich import console, progress

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=console.Console(stderr=True, markup=False, highlight=False),
        auto_refresh=False,  # it takes a thread, which the system may refuse
        transient=True,
        redirect_stdout=False,
    )
    task = stack.enter_context(bar).add_task(label, total=1)
    due = time.monotonic()

    def show(fraction: float) -> None:
        nonlocal due
        bar.update(task, completed=fraction)
        if time.monotonic() >= due:
            bar.refresh()
            due = time.monotonic() + _REDRAW

    return show
