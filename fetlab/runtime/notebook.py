"""A line under a notebook's running cell that says what it is doing, and then disappears."""

import os
import sys
import threading
import time
from typing import Any

TICK_SECONDS = 2

_lock = threading.Lock()
_process = os.getpid()
_line: "_StatusLine | None" = None


def is_interactive() -> bool:
    """Whether a person runs this cell. nbval, papermill and nbconvert allow no keyboard input."""
    # A forked worker inherits the kernel, but must not use its sockets.
    kernel = getattr(_shell(), "kernel", None) if os.getpid() == _process else None
    return bool(kernel and kernel.get_parent("shell").get("content", {}).get("allow_stdin"))


def report(activity: str = "") -> None:
    """Show the cell's running time and this activity until it ends. Elsewhere, do nothing."""
    global _line
    if is_interactive():
        with _lock:
            if _line is None or _line.ended.is_set():
                _line = _StatusLine()
            _line.activity = activity


def report_every_cell() -> None:
    """Give each long cell a status line from now on, whatever it runs."""
    if is_interactive():
        _shell().events.register("pre_run_cell", _start)
        report()


def _start(_cell: object) -> None:
    report()


def _shell() -> Any:
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None


class _StatusLine:
    def __init__(self) -> None:
        self.activity = ""
        self.ended = threading.Event()
        self._thread = threading.Thread(target=self._tick, daemon=True)
        self._thread.start()
        _shell().events.register("post_execute", self._end)

    def _tick(self) -> None:
        from IPython.display import DisplayHandle

        began, handle = time.monotonic(), DisplayHandle()
        show = handle.display
        # Markdown alone, which nbval does not compare even if the notebook is saved with it.
        while not self.ended.wait(TICK_SECONDS):
            text = f"*Running for {time.monotonic() - began:.0f} s.* {self.activity}"
            show({"text/markdown": text}, raw=True)
            show = handle.update
        handle.update({"text/markdown": ""}, raw=True)

    def _end(self) -> None:
        self.ended.set()
        self._thread.join()
        _shell().events.unregister("post_execute", self._end)
