import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fetlab
from fetlab.coding.bitstream import av1
from fetlab.coding.encoder import jobs, run
from fetlab.coding.settings import EncoderSettings
from fetlab.runtime.errors import FetlabError
from fetlab.video.packets import CodedStream

seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)


@pytest.fixture(scope="module")
def coded(make_clip):
    clip = make_clip(5, 32, 32)
    frames = [*clip, *make_clip(4, 32, 32, seed=1)]
    gops = map(run, jobs(frames, clip.info, EncoderSettings(codec="av1", tsr="linear")))
    return [packet.data for gop in gops for packet in gop.packets], clip.info


def decode(units, info):
    return fetlab.decode(CodedStream.of(units, info), strict=True).luma


def test_the_sequence_header_is_the_same_for_any_quality_and_length(make_clip):
    clip = make_clip(20)
    firsts = [
        av1.encode(list(clip)[:count], clip.info, {"crf": crf}, preset=4)[0].data
        for count, crf in ((1, 30), (3, 1), (20, 63))
    ]
    (shared,) = set(map(av1.parameter_sets, firsts))
    assert shared and firsts[0].startswith(shared)


@seeded
@given(payload=st.binary(max_size=400))
def test_any_payload_survives_beside_the_picture(coded, payload):
    unit = av1.with_header(coded[0][1], None, payload)
    assert av1.header_payload(unit) == payload
    assert unit.endswith(coded[0][1])


@seeded
@given(st.binary(min_size=1, max_size=60))
def test_arbitrary_packets_get_one_clear_line(coded, junk):
    with pytest.raises(FetlabError, match=r"^the stream is (damaged|not a fetlab stream)[^\n]*$"):
        decode([junk], coded[1])


@seeded
@given(data=st.data())
def test_damaged_bytes_give_an_error_or_the_right_frames(coded, data):
    units, info = coded
    which = data.draw(st.just(0) | st.integers(0, len(units) - 1))
    unit = bytearray(units[which])
    at = data.draw(st.integers(0, len(unit) - 1))
    if data.draw(st.booleans()):
        unit[at] ^= data.draw(st.integers(1, 255))
    else:
        del unit[at:]
    try:
        frames = decode([*units[:which], bytes(unit), *units[which + 1 :]], info)
    except FetlabError as error:
        assert "\n" not in str(error)
    else:
        np.testing.assert_array_equal(frames, decode(units, info))
