"""The one exception that fetlab raises on purpose."""


class FetlabError(ValueError):
    """Input or a request that cannot be served. The message is one line that names the cause."""
