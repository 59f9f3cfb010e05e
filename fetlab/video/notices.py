"""One-line notices of what had to change on the way in or out."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger("fetlab")


def notice(message: str) -> None:
    """Tell the user. Python prints it to stderr unless logging is set up otherwise."""
    log.warning(message)


@contextmanager
def silenced() -> Iterator[None]:
    """No notices within this, for experiments that know their clips."""
    was, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = was
