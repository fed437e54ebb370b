"""Progress on standard error: a bar on a terminal, and plain lines in a log."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

_SECONDS_BETWEEN_LINES = 10


class _Lines:
    def __init__(self) -> None:
        self.last = time.monotonic()

    def __call__(self, what: str, done: int, total: int) -> None:
        if done == total or time.monotonic() - self.last >= _SECONDS_BETWEEN_LINES:
            self.last = time.monotonic()
            click.echo(f"{what}: {done:,} of {total:,} blocks ({done / total:.0%})", err=True)

    def close(self) -> None:
        pass


class _Bar:
    def __init__(self) -> None:
        self.bar: Any = None

    def __call__(self, what: str, done: int, total: int) -> None:
        if self.bar is None:
            from rich.console import Console
            from rich.progress import Progress

            self.bar = Progress(console=Console(stderr=True), transient=True)
            self.bar.add_task(what)
            self.bar.start()
        self.bar.update(self.bar.task_ids[0], completed=done, total=total)
        if done == total:
            self.close()

    def close(self) -> None:
        if self.bar is not None:
            self.bar.stop()
            self.bar = None


@contextmanager
def showing_progress() -> Iterator[None]:
    from scenemix.engine.runner import progress

    display = _Bar() if sys.stderr.isatty() else _Lines()
    token = progress.set(display)
    try:
        yield
    finally:
        display.close()
        progress.reset(token)
