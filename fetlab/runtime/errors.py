"""The one exception that fetlab raises on purpose."""


class FetlabError(ValueError):
    """Input or a request that cannot be served. The message is one line that names the cause."""

    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of the traceback, which `%debug` still has."""
        return [f"{type(self).__name__}: {self}"]
