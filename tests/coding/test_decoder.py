import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fetlab.coding.bitstream import h264
from fetlab.coding.decoder import decode_packets
from fetlab.coding.encoder import encode_frames
from fetlab.coding.settings import Settings
from fetlab.runtime.errors import FetlabError


@pytest.fixture(scope="module")
def coded(make_clip):
    clip = make_clip(64, 32, 32)
    gops = encode_frames(clip, clip.info, Settings("mr", qp=35, tsr="linear"))
    return [packet.data for gop in gops for packet in gop.packets], clip.info


def decode(units, info):
    return [frame[0] for frame in decode_packets(units, info)[1]]


@pytest.mark.parametrize("kept", [0, 1, 29, 30, 60, 63])
def test_a_stream_cut_short_is_refused_even_between_gops(coded, kept):
    units, info = coded
    with pytest.raises(FetlabError, match="cut short"):
        decode(units[:kept], info)


def test_missing_and_extra_frames_are_refused(coded):
    units, info = coded
    with pytest.raises(FetlabError, match="GOP 1 is missing"):
        decode(units[:30] + units[60:], info)
    with pytest.raises(FetlabError, match="damaged"):
        decode(units[:10] + units[11:], info)
    with pytest.raises(FetlabError, match="follow its last GOP"):
        decode(units + units, info)


def test_other_h264_is_refused_at_once(clip):
    pictures = h264.encode_with_qps(list(clip), [30] * len(clip), clip.info)
    with pytest.raises(FetlabError, match="not a fetlab stream"):
        decode_packets([picture.data for picture in pictures], clip.info)


@settings(derandomize=True, deadline=None, max_examples=120, database=None)
@given(data=st.data())
def test_damaged_bytes_give_an_error_or_the_right_frames(coded, data):
    units, info = coded
    which = data.draw(st.sampled_from([0, 30, 60]) | st.integers(0, len(units) - 1))
    unit = bytearray(units[which])
    unit[data.draw(st.integers(0, len(unit) - 1))] ^= data.draw(st.integers(1, 255))
    try:
        frames = decode([*units[:which], bytes(unit), *units[which + 1 :]], info)
    except FetlabError as error:
        assert "\n" not in str(error)
    else:
        np.testing.assert_array_equal(frames, decode(units, info))
