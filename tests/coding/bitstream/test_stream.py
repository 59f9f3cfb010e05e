from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fetlab.coding.bitstream import nal, stream
from fetlab.coding.bitstream.stream import Header
from fetlab.runtime.errors import FetlabError

HEADER = Header(3, True, Fraction(24000, 1001), "selfsim", 30, (2, 4, 1, 1, 2, 2))
seeded = settings(derandomize=True, deadline=None, max_examples=300, database=None)

headers = st.builds(
    Header,
    index=st.integers(0, 10**6),
    last=st.booleans(),
    rate=st.fractions(Fraction(1, 1000), 1000, max_denominator=100_000),
    method=st.sampled_from(list(stream.METHOD_CODES)),
    window=st.integers(2, stream.MAX_WINDOW),
    spans=st.lists(st.sampled_from([(1, 1), (2,), (4,)]), min_size=1, max_size=200).map(
        lambda groups: sum(groups, ())
    ),
    side=st.binary(max_size=600) | st.just(bytes(300)),
)


def assert_read_or_refused(payload):
    try:
        stream.unpack(payload)
    except FetlabError as error:
        assert "damaged" in str(error)


def test_the_bytes_of_version_1():
    assert stream.pack(HEADER, [])[:-4].hex(" ") == "01 07 c0 bb 01 e9 07 02 1e 04 05 06 08 09 00"
    assert stream.UUID.hex() == "7b1f5c9ea3d24e869b476665746c6162"


def test_only_the_method_fitted_needs_version_2():
    payload = stream.pack(replace(HEADER, method="fitted"), [])
    assert payload[:-4].hex(" ") == "02 07 c0 bb 01 e9 07 05 1e 04 05 06 08 09 00"
    with pytest.raises(FetlabError, match="damaged"):
        stream.unpack(b"\1" + payload[1:])


@seeded
@given(headers)
def test_a_header_survives_an_sei_unit(header):
    unit = nal.user_data_unit(stream.UUID, stream.pack(header, []))
    assert len(nal.split(unit)) == 1
    assert stream.unpack(nal.user_data(unit, stream.UUID)) == header


@seeded
@given(headers, st.data())
def test_a_damaged_header_is_always_refused(header, data):
    payload = bytearray(stream.pack(header, []))
    at = data.draw(st.integers(0, len(payload) - 1))
    if data.draw(st.booleans()):
        payload[at] ^= data.draw(st.integers(1, 255))
    else:
        del payload[at:]
    assert not stream.matches(bytes(payload), [])
    assert_read_or_refused(bytes(payload))


@seeded
@given(st.binary(max_size=60))
def test_arbitrary_user_data_is_refused(junk):
    assert nal.user_data(nal.START_CODE + b"\6" + junk, stream.UUID) is None
    assert not stream.matches(b"\1" + junk, [])
    assert_read_or_refused(b"\1" + junk)


@pytest.mark.parametrize(
    "absurd",
    [
        {"spans": (4,) * 300},
        {"spans": (1, 2, 1)},
        {"spans": (1,)},
        {"window": 10**9},
        {"side": bytes(stream.MAX_SIDE_BYTES + 1)},
    ],
)
def test_absurd_claims_are_refused(absurd):
    with pytest.raises(FetlabError, match="damaged"):
        stream.unpack(stream.pack(replace(HEADER, **absurd), []))


def test_a_newer_version_is_named():
    with pytest.raises(FetlabError, match=r"format version 99.*upgrade"):
        stream.check_version(b"\x63" + stream.pack(HEADER, [])[1:])
