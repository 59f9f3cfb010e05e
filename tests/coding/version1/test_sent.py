from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fetlab.coding.auto import fitting, x264
from fetlab.coding.bitstream import h264
from fetlab.coding.version1 import sent
from fetlab.coding.version1.sent import CORRECTING, RECORD, RESTORING, STEP
from fetlab.errors import FetlabError

SPANS = (1, 1, 2, 2, 4, 2, 2, 2)


@pytest.fixture(scope="module")
def header(gop):
    return gop.header(sent.METHOD, 16, SPANS)


@pytest.fixture(scope="module")
def pictures(gop):
    return h264.decode((picture.data for picture in x264.encode(gop, SPANS, 34)), gop.info)


def test_weights_travel_as_signed_bytes_without_trailing_zeros(header):
    weights = np.zeros((1, RECORD))
    weights[0, :4] = STEP, -0.5, 0, 100
    side = sent.pack_weights(weights)
    assert side == b"\x01\xe0\x00\x7f"
    received = sent.unpack_weights(replace(header, side=side))
    np.testing.assert_array_equal(received, weights.clip(max=127 * STEP))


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


def test_both_fitted_steps_lower_the_error(gop, header, pictures):
    fitted, promised = fitting.fit(gop, header, pictures)

    def error(*dropped):
        weights = sent.unpack_weights(fitted)
        for part in dropped:
            weights[:, part] = 0
        fewer = replace(fitted, side=sent.pack_weights(weights))
        return gop.error(0, sent.rebuild(fewer, pictures, 255))

    assert gop.error(0, promised) == error()
    assert error() < 0.98 * error(CORRECTING)
    assert error(CORRECTING) < 0.98 * error(CORRECTING, RESTORING)
