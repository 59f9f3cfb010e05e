"""One-line notices of what had to change on the way in or out."""

import logging

log = logging.getLogger("fetlab")


def notice(message: str) -> None:
    """Tell the user. Python prints it to stderr unless logging is set up otherwise."""
    log.warning(message)
