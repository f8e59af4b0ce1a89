"""Logging to standard error: readable on a terminal, JSON elsewhere."""

import logging
import sys
import warnings
from typing import Any, cast

import structlog


class _Stderr:
    """Looks the stream up for each line, because a progress bar replaces it while it shows."""

    def msg(self, message: str) -> None:
        sys.stderr.write(message + "\n")
        sys.stderr.flush()

    debug = info = warning = error = critical = msg


def configure(level: int = logging.INFO) -> None:
    """Set up logging for a command."""
    rendering: list[Any] = (
        [structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback)]
        if sys.stderr.isatty()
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
    warnings.showwarning = lambda message, *_, **__: logger().warning(str(message))


def logger() -> structlog.typing.FilteringBoundLogger:
    """The program's logger. Where it has set none up, warnings alone go to standard error."""
    if structlog.is_configured():
        log = structlog.get_logger()
    else:
        wrapper = structlog.make_filtering_bound_logger(logging.WARNING)
        log = structlog.wrap_logger(_Stderr(), wrapper_class=wrapper)
    return cast(structlog.typing.FilteringBoundLogger, log)
