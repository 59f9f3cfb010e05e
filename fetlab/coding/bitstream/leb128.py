"""Unsigned numbers at seven bits a byte, low bits first."""

import io

MAX_BYTES = 8


def pack(number: int) -> bytes:
    """As few bytes as hold `number`."""
    rest, low = divmod(number, 128)
    return bytes([low | 128]) + pack(rest) if rest else bytes([low])


def read(data: io.BytesIO) -> int | None:
    """The next number, or None if it does not end."""
    number = 0
    for place in range(MAX_BYTES):
        if not (byte := data.read(1)):
            break
        number |= (byte[0] & 127) << 7 * place
        if byte[0] < 128:
            return number
    return None
