"""Version 2's side information: for each window, an effort and the filter of each pass."""

import io
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from fetlab.coding.bitstream import leb128
from fetlab.coding.formats.version2.filtering import GATES, TERMS, Filter
from fetlab.runtime.errors import FetlabError

PASSES = 3
EFFORTS = 2
# A weight is a signed byte times its own magnitude, over this squared: fine steps near zero.
UNIT = 64
# The noise level is 2 ** (byte / NOISE_STEPS) times the least, in grey levels.
LEAST_NOISE, NOISE_STEPS, MAX_NOISE_CODE = 1 / 8, 4, 40


class Pass(NamedTuple):
    """A filter as it is sent: a noise code, and signed bytes at rising places. Empty: no pass."""

    noise: int = 0
    places: tuple[int, ...] = ()
    codes: tuple[int, ...] = ()

    @property
    def filter(self) -> Filter:
        """What the codes stand for."""
        return Filter(noise_of(self.noise), np.array(self.places), weight_of(np.array(self.codes)))


class Record(NamedTuple):
    """How one window is rebuilt."""

    effort: int
    passes: tuple[Pass, ...]


def noise_of(code: int) -> float:
    """The noise level that a code stands for."""
    return LEAST_NOISE * 2 ** (code / NOISE_STEPS)


def weight_of(codes: np.ndarray) -> np.ndarray:
    """The weights that codes stand for."""
    return codes * np.abs(codes) / UNIT**2


def pack(records: Iterable[Record]) -> bytes:
    """Side information. Zeros at the very end are left out."""
    data = b""
    for effort, passes in records:
        data += leb128.pack(effort)
        for noise, places, codes in passes:
            data += leb128.pack(len(places)) + (leb128.pack(noise) if places else b"")
            for gap, code in zip(np.diff([-1, *places]) - 1, codes, strict=True):
                data += leb128.pack(int(gap)) + code.to_bytes(1, "big", signed=True)
    return data.rstrip(b"\0")


def unpack(side: bytes, windows: int) -> Sequence[Record]:
    """The records of so many windows, refusing any value out of bounds."""
    data = io.BytesIO(side)

    def number(highest: int) -> int:
        value = leb128.read(data) if data.tell() < len(side) else 0
        if value is None or value > highest:
            raise FetlabError("the stream is damaged: its weights are out of range")
        return value

    def one_pass() -> Pass:
        count = number(GATES * TERMS)
        noise, places, codes = number(MAX_NOISE_CODE) if count else 0, [-1], []
        for _ in range(count):
            places.append(places[-1] + 1 + number(GATES * TERMS - places[-1] - 2))
            codes.append(int.from_bytes(data.read(1), "big", signed=True))
        return Pass(noise, tuple(places[1:]), tuple(codes))

    records = [
        Record(number(EFFORTS - 1), tuple(one_pass() for _ in range(PASSES)))
        for _ in range(windows)
    ]
    if data.read(1):
        raise FetlabError("the stream is damaged: a header has more weights than windows")
    return records
