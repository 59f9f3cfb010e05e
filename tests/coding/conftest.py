import pytest

from fetlab.coding.encoder import split_gops
from fetlab.lab.data.datasets import expose


@pytest.fixture(scope="session")
def captured(make_clip):
    """Eight full exposures of a moving texture."""
    return expose(make_clip(16, 48, 32, velocity=(1.5, 0.5)))


@pytest.fixture(scope="session")
def gop(captured):
    return next(split_gops(captured, captured.info, "selfsim", 30))
