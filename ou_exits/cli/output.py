"""What commands print and write. Answers go to standard output, all else to standard error.

    check_outputs(html, inputs=(file, settings.config))    # before any long work
    with progress("Solving") as advance:                    # advance(done, total)
        answer = solve(progress=advance)
    show_json(answer.to_dict()) if as_json else show(answer.summary())

Text is printed as it stands, never as rich markup, so names from users' files are safe in it.
"""

import io
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ou_exits._io.files import check_output, check_table_name, expanded
from ou_exits._io.progress import Advance, reporting
from ou_exits.errors import OUExitsError, OUExitsWarning

if TYPE_CHECKING:
    from ou_exits.report.result import Result

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_PROGRESS_LINES = 10


def show(text: str) -> None:
    """Print an answer."""
    try:
        print(_CONTROL.sub("?", text), flush=True)
    except OSError:
        with suppress(OSError):
            sys.stdout.close()  # or Python would try the write again at exit, and complain
        raise


def show_json(answer: Any) -> None:
    """Print an answer as strict JSON: a missing or infinite figure is null."""
    from ou_exits.report.text.formats import json_text

    show(json_text(answer))


def tell(text: str) -> None:
    """Print a line that is not part of the answer."""
    with suppress(OSError):  # nobody is listening, which is no reason to stop
        print(_CONTROL.sub("?", text), file=sys.stderr, flush=True)


def show_result(
    result: "Result",
    as_json: bool,
    html: Path | None = None,
    trades: Path | None = None,
    luck: int | None = None,
    benchmark: str | None = None,
) -> None:
    """Write the files asked for, then print the report. The last two are as in `Result.summary`."""
    write(trades, result.to_csv)
    write(html, lambda path: result.to_html(path, luck=luck, benchmark=benchmark))
    if as_json:
        show_json(result.to_dict(luck=luck, benchmark=benchmark))
    else:
        show(result.summary(luck=luck, benchmark=benchmark))


def write(path: Path | None, writer: Callable[[Path], object]) -> None:
    """Call `writer(path)` and say so, if the user named a path."""
    if path is not None:
        writer(path)
        tell(f"Wrote {path}")


def check_outputs(*outputs: Path | None, inputs: Iterable[Path | str | None] = ()) -> None:
    """Refuse outputs that cannot be written, or would replace an input or each other.

    None stands for a file that the user did not name.
    """
    sources = [expanded(source) for source in inputs if source is not None]
    seen: set[Path] = set()
    for output in filter(None, outputs):
        try:
            target = check_output(output, sources)
            check_table_name(output)
        except OSError as error:
            raise OUExitsError(
                f"Cannot use {error.filename}: {error.strerror}. Check the path."
            ) from error
        if target.exists() and not target.is_file():
            continue  # a pipe or a device
        target = target.resolve()
        if target in seen:
            raise OUExitsError(f"{output} is named for two outputs. Give each its own file.")
        if not os.access(target.parent, os.W_OK):
            raise OUExitsError(f"Cannot write {output}: no permission. Choose another folder.")
        seen.add(target)


def progress(label: str) -> AbstractContextManager[Advance]:
    """Yield `advance(done, total)`: it moves a bar on a terminal, and else prints a few lines."""
    told = 0

    def advance(done: int, total: int) -> None:
        nonlocal told
        if (reached := _PROGRESS_LINES * done // max(total, 1)) > told:
            told = reached
            tell(f"{label}: {done:,} of {total:,}")

    return reporting(sys.stderr.isatty() or advance, label)


@contextmanager
def plain_streams() -> Iterator[None]:
    """While a command runs, warnings are plain lines and no character fails to print."""
    if sys.stderr is None:  # closed by the shell, after which `print` would use standard output
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    told: set[str] = set()

    def warn_once(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in told:
            told.add(str(message))
            tell(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", OUExitsWarning)
        for category in (SyntaxWarning, DeprecationWarning):  # from Backtrader's source
            warnings.simplefilter("ignore", category)
        warnings.showwarning = warn_once
        yield
