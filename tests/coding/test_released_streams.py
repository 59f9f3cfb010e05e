"""Streams of every released format version still open, whole.

Each is 18 frames of the rendered intersection, with SR, MR and LR frames, beside a lossless copy
of what its release decoded. Add files for a new version; never replace one.
"""

from pathlib import Path

import pytest

import fetlab
from fetlab.coding.bitstream.stream import FORMAT_VERSION, METHOD_CODES
from fetlab.lab.measure.metrics import psnr

STREAMS = sorted(Path(__file__).with_name("streams").glob("*.mp4"))


def test_every_version_and_method_has_a_stream():
    versions, methods = zip(*(path.stem.split("_") for path in STREAMS), strict=True)
    assert set(versions) == {f"version{number + 1}" for number in range(FORMAT_VERSION)}
    assert set(methods) == set(METHOD_CODES)


@pytest.mark.parametrize("path", STREAMS, ids=lambda path: path.stem)
def test_a_released_stream_decodes_as_it_did(path):
    decoded, expected = fetlab.decode(path), fetlab.read_clip(path.with_suffix(".mkv"))
    assert (len(decoded), decoded.info.rate) == (36, 30)
    for ours, theirs in zip(decoded.planes, expected.planes, strict=True):
        assert psnr(ours, theirs) > 55  # floating point differs a little between processors
