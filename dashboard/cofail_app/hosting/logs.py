"""The site's log, on stdout. It holds no address, name or message that could quote a visitor's grid."""

import logging
import os
import sys
import traceback

from cofail_app.hosting.configuration import settings

FORMAT = "%(asctime)s [%(process)d] %(levelname)s %(message)s"


def configure(*names: str) -> None:
    """Set up the site's log. `names` are further loggers whose warnings go to the same log."""
    handler = logging.StreamHandler(sys.stdout)
    handler.setFormatter(logging.Formatter(FORMAT))
    for name in ("cofail", *names):
        log = logging.getLogger(name)
        log.handlers, log.propagate = [handler], False
        log.setLevel(logging.INFO if name == "cofail" and not settings().local else logging.WARNING)


def trace(error: BaseException) -> str:
    """Say where an error arose. The error's message is included only when cofail runs locally."""
    if settings().local:
        return "".join(traceback.format_exception(error))
    frames = traceback.extract_tb(error.__traceback__)[::-1]
    places = (f"{os.path.basename(frame.filename)}:{frame.lineno}" for frame in frames)
    return f"Traceback: {type(error).__name__} at {' < '.join(places)}"
