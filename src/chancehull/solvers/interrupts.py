"""Keep a solve responsive while a solver's own code is running."""

import signal
import threading
from types import FrameType
from typing import Any

from ..run import Run


class Watch:
    """Holds Ctrl-C, and errors of the progress callback, until the solver has returned its best point.

    Raising inside a solver's callback would lose that point, or the process. The callback asks `should_stop`.
    """

    def __init__(self, run: Run) -> None:
        self.run = run
        self.held: BaseException | None = None
        self.handles_signals = False

    def __enter__(self) -> "Watch":
        in_main_thread = threading.current_thread() is threading.main_thread()
        self.handles_signals = in_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if self.handles_signals:
            signal.signal(signal.SIGINT, self.interrupt)
        return self

    def __exit__(self, *_: Any) -> None:
        if self.handles_signals:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        # Raised by the next `tick`, after the caller has recorded what the solver found.
        self.run.pending = self.run.pending or self.held

    def interrupt(self, _signal: int = 0, _frame: FrameType | None = None) -> None:
        """Note Ctrl-C."""
        self.held = KeyboardInterrupt()

    def should_stop(self) -> bool:
        """Show progress, and say whether the solver should stop."""
        try:
            self.run.show()
        except BaseException as error:
            self.held = error
        return self.held is not None or self.run.remaining == 0
