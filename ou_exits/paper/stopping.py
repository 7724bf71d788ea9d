"""Ending a run between two bars, on a signal or on request."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
_LONGEST_WAIT = 0.25  # seconds; on Windows a signal is handled only once a wait has ended


class Stopped(BaseException):
    """Ends a wait. Like KeyboardInterrupt, it passes through a source's `except Exception`."""


class Stopper:
    """While entered in the main thread, a signal stops the run after the bar in hand.

    A second Ctrl-C does not wait, which the journal survives as it does a crash.
    """

    def __init__(self, request: threading.Event | None = None) -> None:
        self._request = request or threading.Event()
        self._signalled = self._waiting = False
        self._handlers: dict[int, Any] = {}

    def __enter__(self) -> "Stopper":
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                under_nohup = number != signal.SIGINT and signal.getsignal(number) == signal.SIG_IGN
                if not under_nohup:
                    self._handlers[number] = signal.signal(number, self._on_signal)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _on_signal(self, number: int, _: object) -> None:
        repeated, self._signalled = self._signalled, True
        if self._waiting:
            self._waiting = False
            raise Stopped
        if repeated and number == signal.SIGINT:
            raise KeyboardInterrupt

    def check(self) -> None:
        """Raise Stopped if the run is to end."""
        if self._signalled or self._request.is_set():
            raise Stopped

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Marks work that a signal may cut short, such as a request."""
        self._waiting = True
        try:
            self.check()
            yield
        finally:
            self._waiting = False

    def sleep(self, seconds: float) -> None:
        """Wait without using the processor."""
        end = time.monotonic() + seconds
        with self.interruptible():
            while (left := end - time.monotonic()) > 0.0:
                if self._request.wait(min(left, _LONGEST_WAIT)):
                    break
        self.check()
