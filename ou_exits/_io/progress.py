"""Telling the user how far long work has come."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[[int, int], None]  # called with the work done and its total


@contextmanager
def reporting(progress: bool | Advance, label: str) -> Iterator[Advance]:
    """The caller's own `progress(done, total)`; or for True, a bar if there is a terminal."""
    if callable(progress):
        yield progress
    elif progress and sys.stderr and sys.stderr.isatty():
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), redirect_stdout=False) as bar:
            task = bar.add_task(escape(label), total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
    else:
        yield lambda done, total: None
