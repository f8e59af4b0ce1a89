"""Logging to standard error: readable on a terminal, JSON elsewhere."""

import logging
import os
import sys
import warnings
from typing import TYPE_CHECKING, Any, cast

if TYPE_CHECKING:
    from structlog.typing import FilteringBoundLogger

_in_command = False


class _Stderr:
    """Looks the stream up for each line, because a progress bar replaces it while it shows."""

    def msg(self, message: str) -> None:
        sys.stderr.write(message + "\n")
        sys.stderr.flush()

    debug = info = warning = error = critical = msg


def configure_when_needed() -> None:
    """`configure` at the first log: structlog is slow to import, and short commands log nothing."""
    global _in_command
    _in_command = True
    warnings.showwarning = _show_warning


def configure(level: int = logging.INFO) -> None:
    """Set up logging for a command."""
    import structlog

    rendering: list[Any] = (
        [structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback)]
        if os.isatty(2)  # Not sys.stderr, which a progress bar may have replaced.
        else [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    )
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            *rendering,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: _Stderr(),
    )
    warnings.showwarning = _show_warning


def _show_warning(message: object, *_: object, **__: object) -> None:
    logger().warning(str(message))


def logger() -> "FilteringBoundLogger":
    """The program's logger. Where it has set none up, warnings alone go to standard error."""
    import structlog

    if _in_command and not structlog.is_configured():
        configure()
    if structlog.is_configured():
        log = structlog.get_logger()
    else:
        wrapper = structlog.make_filtering_bound_logger(logging.WARNING)
        log = structlog.wrap_logger(_Stderr(), wrapper_class=wrapper)
    return cast("FilteringBoundLogger", log)
