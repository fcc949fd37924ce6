"""The exit codes, and the way to say something beside the answer."""

import sys
from collections.abc import Collection
from contextlib import suppress

SOLVED, FAILED, BAD_INPUT, INFEASIBLE, UNPROVEN, INTERRUPTED, CLOSED_PIPE = 0, 1, 2, 3, 4, 130, 141


def exit_code(statuses: Collection[str]) -> int:
    """For the statuses of one search, or of one for each row of a table."""
    if "interrupted" in statuses:
        return INTERRUPTED
    if "failed" in statuses:
        return FAILED
    if set(statuses) - {"optimal", "infeasible"}:
        return UNPROVEN
    return SOLVED if "optimal" in statuses else INFEASIBLE


def say(message: str, end: str = "\n") -> None:
    """Write to standard error. Losing a message must not lose the answer."""
    with suppress(OSError, ValueError):
        if sys.stderr is not None:
            print(message, end=end, file=sys.stderr, flush=True)
