"""Running the command, so that however it ends it gives an exit code and at most one line of error."""

import atexit
import gc
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from ..errors import ChancehullError, InputError
from .endings import BAD_INPUT, CLOSED_PIPE, FAILED, INTERRUPTED, say


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    if arguments is None:
        # Importing numba makes many objects and no garbage, and looking for some takes a fifth of a short run.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    with _noticing_interrupts() as interrupts:
        try:
            code = _run(sys.argv[1:] if arguments is None else list(arguments))
        except KeyboardInterrupt:
            code = _fail("interrupted", INTERRUPTED)
        except Exception as error:
            # Ctrl-C inside an extension module can come out as any error.
            code = _fail("interrupted", INTERRUPTED) if interrupts else _explain(error)
        _drop_unwritable_output()
    return INTERRUPTED if interrupts else code


def _run(arguments: list[str]) -> int:
    import click

    from .commands import command

    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with command.make_context("chancehull", arguments or ["--help"]) as context:
            return int(command.invoke(context))
    except click.exceptions.Exit as stop:
        return stop.exit_code
    except click.ClickException as error:
        raise InputError(error.format_message()) from None


def _explain(error: Exception) -> int:
    if isinstance(error, BrokenPipeError):
        return CLOSED_PIPE
    if isinstance(error, ChancehullError):
        return _fail(f"error: {error}", BAD_INPUT if isinstance(error, InputError) else FAILED)
    if isinstance(error, MemoryError):
        return _fail("error: there is not enough memory for this file", FAILED)
    if isinstance(error, OSError):
        return _fail(f"error: cannot write {error.filename or 'the output'}: {error.strerror or error}", FAILED)
    return _fail(f"internal error: {type(error).__name__}: {error}", FAILED)


def _fail(message: str, code: int) -> int:
    say(f"chancehull: {' '.join(message.split())}")
    return code


def _drop_unwritable_output() -> None:
    """Python would try again as it exits, print a second error and change the exit code."""
    for stream in (sys.stdout, sys.stderr):
        try:
            if stream is not None:
                stream.flush()
        except OSError:
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())


@contextmanager
def _noticing_interrupts() -> Iterator[list[int]]:
    """Record each Ctrl-C, and raise it again if it lands in a callback or a finaliser, where Python discards it."""
    interrupts: list[int] = []
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        yield interrupts
        return
    timers: list[threading.Timer] = []

    def interrupt(number: int, frame: Any) -> None:
        interrupts.append(number)
        raise KeyboardInterrupt

    def discarded(event: Any) -> None:
        if issubclass(event.exc_type, KeyboardInterrupt):
            timers.append(threading.Timer(0.02, signal.raise_signal, [signal.SIGINT]))
            timers[-1].start()
        elif not interrupts:
            hook(event)

    handler, hook = signal.signal(signal.SIGINT, interrupt), sys.unraisablehook
    sys.unraisablehook = discarded
    try:
        yield interrupts
    finally:
        for timer in timers:
            timer.cancel()
        signal.signal(signal.SIGINT, handler)
        sys.unraisablehook = hook
