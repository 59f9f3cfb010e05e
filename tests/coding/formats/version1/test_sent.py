from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fetlab.coding.auto import stock
from fetlab.coding.bitstream import h264
from fetlab.coding.formats.version1 import sent
from fetlab.coding.formats.version1.sent import RECORD, STEP
from fetlab.runtime.errors import FetlabError

SPANS = (1, 1, 2, 2, 4, 2, 2, 2)


@pytest.fixture(scope="module")
def header(gop):
    return gop.header(sent.METHOD, 16, SPANS)


@pytest.fixture(scope="module")
def pictures(gop):
    frames = [gop.source(*frame) for frame in zip(sent.starts(SPANS), SPANS, strict=True)]
    coded = stock.encode(frames, SPANS, gop.info, 34, "h264", "fast")
    return h264.decode((picture.data for picture in coded), gop.info)


def test_weights_travel_as_signed_bytes_without_trailing_zeros(header):
    received = sent.unpack_weights(replace(header, side=b"\x01\xe0\x00\x7f"))
    np.testing.assert_array_equal(received, [[STEP, -0.5, 0, 127 * STEP] + [0] * (RECORD - 4)])


def test_more_weights_than_windows_are_refused(header, pictures):
    with pytest.raises(FetlabError, match="damaged"):
        sent.rebuild(replace(header, side=bytes(RECORD + 1)), pictures, 255)


@pytest.mark.filterwarnings("error")
@settings(derandomize=True, deadline=None, max_examples=12, database=None)
@given(side=st.binary(min_size=RECORD, max_size=RECORD) | st.just(b"\x80" * RECORD))
def test_any_weights_give_whole_frames(header, pictures, side):
    frames = sent.rebuild(replace(header, side=side), pictures, 255)
    assert [[plane.shape for plane in frame] for frame in frames] == [
        [(32, 48), (16, 24), (16, 24)]
    ] * 16


def test_without_weights_sr_frames_pass_and_mr_frames_keep_their_mean(header, pictures):
    lumas = [frame[0] for frame in sent.rebuild(header, pictures, 255)]
    np.testing.assert_array_equal(lumas[:2], [pictures[0][0], pictures[1][0]])
    np.testing.assert_array_equal(np.mean(lumas[2:4], axis=0), pictures[2][0])
    assert not np.array_equal(lumas[2], lumas[3])
