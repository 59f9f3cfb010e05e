"""Just enough of H.264's byte stream (Annex B) to add, find and drop units."""

import re
from collections.abc import Container, Iterator

IDR_SLICE, SEI, SPS, PPS = 5, 6, 7, 8
PARAMETER_SETS = frozenset({SPS, PPS})
USER_DATA = 5
# Bytes of a slice that reach past its `idr_pic_id`.
SLICE_HEAD = 12

# Four bytes, like the length that replaces it in an MP4 file, so that sizes count the same.
START_CODE = b"\0\0\0\1"


def split(data: bytes) -> list[bytes]:
    """The NAL units in `data`, without their start codes."""
    units = (unit.rstrip(b"\0") for unit in data.split(START_CODE[1:])[1:])
    return [unit for unit in units if unit]


def kind(unit: bytes) -> int:
    """A unit's `nal_unit_type`."""
    return unit[0] & 0x1F


def only(data: bytes, kinds: Container[int]) -> bytes:
    """The units of the given kinds."""
    return b"".join(START_CODE + unit for unit in split(data) if kind(unit) in kinds)


def without(data: bytes, kinds: Container[int]) -> bytes:
    """All but the units of the given kinds."""
    return b"".join(START_CODE + unit for unit in split(data) if kind(unit) not in kinds)


def user_data_unit(uuid: bytes, payload: bytes) -> bytes:
    """An SEI unit of unregistered user data."""
    whole, rest = divmod(len(uuid) + len(payload), 255)
    body = bytes([USER_DATA]) + b"\xff" * whole + bytes([rest]) + uuid + payload + b"\x80"
    return START_CODE + bytes([SEI]) + _escaped(body)


def with_idr_number(data: bytes, parity: int) -> bytes:
    """IDR slices whose `idr_pic_id` was 0, now with 15 or 16.

    Those codes are exactly a byte longer, so all that follows keeps its alignment.
    """
    result = b""
    for unit in split(data):
        body = _unescaped(unit[1:])
        bits = "".join(f"{byte:08b}" for byte in body[:SLICE_HEAD])
        at = 0
        for _ in ("first_mb_in_slice", "slice_type", "pic_parameter_set_id"):
            at = 2 * bits.index("1", at) - at + 1
        at = bits.index("1", at)  # past `frame_num`, which is all zeros
        bits = f"{bits[:at]}{16 + parity:09b}{bits[at + 1 :]}"
        head = int(bits, 2).to_bytes(len(bits) // 8, "big")
        result += START_CODE + unit[:1] + _escaped(head + body[SLICE_HEAD:])
    return result


def user_data(data: bytes, uuid: bytes) -> bytes | None:
    """The first user data in `data` that is marked with `uuid`."""
    for unit in split(data):
        if kind(unit) == SEI:
            for message_type, message in _messages(_unescaped(unit[1:])):
                if message_type == USER_DATA and message.startswith(uuid):
                    return message[len(uuid) :]
    return None


def _messages(body: bytes) -> Iterator[tuple[int, bytes]]:
    # Type and size are each a sum of bytes that ends with the first one below 255.
    head = re.compile(b"(\xff*+[^\xff])(\xff*+[^\xff])")
    at = 0
    while found := head.match(body, at):
        at = found.end() + sum(found[2])
        yield sum(found[1]), body[found.end() : at]


def _escaped(body: bytes) -> bytes:
    """Emulation prevention keeps start codes out of a unit."""
    return re.sub(b"\0\0(?=[\0-\3])", b"\0\0\3", body)


def _unescaped(body: bytes) -> bytes:
    return body.replace(b"\0\0\3", b"\0\0")
