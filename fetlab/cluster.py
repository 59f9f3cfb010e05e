"""A Dask cluster as a `concurrent.futures.Executor`."""

from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager

from fetlab.errors import FetlabError
from fetlab.video.notices import notice

CONNECT_SECONDS = 3


@contextmanager
def connect(address: str) -> Iterator[Executor]:
    """An executor on the scheduler at `address`, whose workers must have fetlab installed."""
    try:
        import distributed
    except ImportError as error:
        raise FetlabError(
            "a scheduler needs Dask: install fetlab with its cluster extra"
        ) from error
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise FetlabError(f"cannot reach a Dask scheduler at {address}") from error
    with client:
        if not client.nthreads():
            notice(f"the scheduler at {address} has no workers yet; waiting for one")
        try:
            # Hashing the frames to name a task would cost more than it could save.
            yield client.get_executor(pure=False)
        except distributed.KilledWorker as error:
            raise FetlabError("the cluster's workers keep dying on one GOP") from error
        except CancelledError as error:
            raise FetlabError(f"the connection to the scheduler at {address} was lost") from error
