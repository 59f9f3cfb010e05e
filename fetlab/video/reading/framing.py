"""Telling from a container's own length fields that a file was cut short.

Demuxers take most such files for shorter ones, without a word.
"""

import struct
from pathlib import Path
from typing import BinaryIO

ASF_FILE_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
NUT_INDEX = bytes.fromhex("4e58dd672f23e64e")
LONGEST_OGG_PAGE = 65307


def ends_early(path: Path) -> bool:
    """Whether the file is shorter than its structure says. False for formats that do not say."""
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(1024)
        if head[4:8] in (b"ftyp", b"moov", b"mdat", b"wide"):
            return _boxes_overrun(file, size)
        if head.startswith(b"RIFF"):
            return _chunks_overrun(file, size)
        if head.startswith(b"YUV4MPEG2"):
            return b"\n" not in head
        if head.startswith(b"GIF8"):
            return not _tail(file, size, 256).rstrip(b"\0\r\n").endswith(b"\0;")
        if head.startswith(b"OggS"):
            return not _ogg_is_closed(_tail(file, size, LONGEST_OGG_PAGE))
        if head.startswith(b"nut/multimedia"):
            index_size = int.from_bytes(_tail(file, size, 12)[:8])
            return not _tail(file, size, min(index_size, 1 << 24)).startswith(NUT_INDEX)
    if (found := head.find(ASF_FILE_PROPERTIES)) >= 0:
        return int.from_bytes(head[found + 40 : found + 48], "little") > size
    for packet_size, offset in ((188, 0), (192, 4)):  # transport streams, and AVCHD's
        if head[offset::packet_size].startswith(b"GGGG"):
            return size % packet_size != 0 or ends_blank(path)
    return False


def ends_blank(path: Path) -> bool:
    """Whether the file's last sector was set aside but never written."""
    with path.open("rb") as file:
        return not any(_tail(file, path.stat().st_size, 512))


def ends_unpadded(path: Path, stream: int) -> bool:
    """Whether a transport stream ends in a full packet of `stream`, as few whole frames do."""
    with path.open("rb") as file:
        head = int.from_bytes(_tail(file, path.stat().st_size, 188)[:4])
    return head >> 24 == ord("G") and head >> 8 & 0x1FFF == stream and not head & 0x20


def counts_anew(path: Path, position: int) -> bool:
    """Whether a transport stream's packet counter is 0 here, as at the start of a file."""
    with path.open("rb") as file:
        file.seek(position + 3)
        return not any(byte & 15 for byte in file.read(1))


def _tail(file: BinaryIO, size: int, length: int) -> bytes:
    file.seek(max(0, size - length))
    return file.read()


def _boxes_overrun(file: BinaryIO, size: int) -> bool:
    """MP4 and QuickTime. Phones append trailers that are no boxes, so only known ones count."""
    position, kinds = 0, []
    while position + 8 <= size:
        file.seek(position)
        length, kind, long_length = struct.unpack(">I4sQ", file.read(16).ljust(16, b"\0"))
        length = long_length if length == 1 else length or size - position
        if position + length > size and kind in (b"moov", b"moof", b"mdat"):
            return True
        if length < 8:
            break
        position += length
        kinds.append(kind)
    unfinished = b"moof" in kinds and kinds[-1] in (b"moof", bytes(4))
    return unfinished or not {b"moov", b"meta"}.intersection(kinds)


def _chunks_overrun(file: BinaryIO, size: int) -> bool:
    """AVI, which chains RIFF chunks beyond a gigabyte."""
    position = 0
    while position + 8 <= size:
        file.seek(position)
        kind, length = struct.unpack("<4sI", file.read(8))
        if kind != b"RIFF" or length == 0xFFFFFFFF:  # the latter was written to a pipe
            return False
        position += 8 + length
    return position > size


def _ogg_is_closed(tail: bytes) -> bool:
    page = tail[tail.rfind(b"OggS") :]
    if len(page) < 27:
        return False
    end_of_stream, segments = page[5] & 4, page[26]
    return bool(end_of_stream) and len(page) >= 27 + segments + sum(page[27 : 27 + segments])
