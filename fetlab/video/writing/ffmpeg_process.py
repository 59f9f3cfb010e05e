"""Running the ffmpeg that imageio-ffmpeg ships, to write one file."""

import errno
import os
import re
import signal
import subprocess
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote_to_bytes

import ffmpeg
import imageio_ffmpeg

from fetlab.runtime.priority import ordinary_priority
from fetlab.video.extras import HEADERLESS, LONG_PROBE, Extras
from fetlab.video.formats import Format
from fetlab.video.frames import Frame
from fetlab.video.writing.atomic import cleanup, scratch_file
from fetlab.video.writing.extras import description, output_options
from fetlab.video.writing.planes import feed

# No dates or version numbers of our own, so that the same frames give the same bytes.
REPRODUCIBLE = {"fflags": "+bitexact", "flags": "+bitexact"}


def write(
    path: Path,
    target: Format,
    picture: Mapping[str, Any],
    rate: Fraction,
    extras: Extras | None,
    options: Mapping[str, Any],
    frames: Iterable[Frame] = (),
) -> None:
    """Join the input that `picture` describes, and extras that `target` holds, into `path`."""
    extras = extras or Extras(path, "")
    options = {"f": target.muxer, **REPRODUCIBLE, **target.options, **options}
    options |= {"map_metadata:g": "1:g", "map_chapters": 1, **output_options(extras, target, rate)}
    delay = _seconds(extras.picture_delay(rate))
    source = ffmpeg.input(
        address(extras.path),
        f=extras.demuxer,
        protocol_whitelist="file",
        itsoffset=_seconds(extras.offset(rate)),
        **(LONG_PROBE if extras.demuxer in HEADERLESS else {}),
    )
    numbers = [track.number for track in extras.sound + extras.subtitles] + [*extras.attachments]
    with scratch_file(path) as described:
        described.write_bytes(description(extras, rate))
        streams = [
            ffmpeg.input(**picture, **extras.light, itsoffset=delay)["v"],
            # It has no streams, but an input is only listed if one is asked of it.
            ffmpeg.input(address(described), f="ffmetadata")["d?"],
            *(source[str(number)] for number in numbers),
        ]
        arguments = ffmpeg.output(*streams, address(path), **options).get_args()
        arguments = [os.fsdecode(unquote_to_bytes(each)) for each in arguments]
        # Sound is kept however much of it is damaged.
        _run(["-v", "error", "-max_error_rate", "1", "-nostdin", "-y", *arguments], frames)


def address(path: Path) -> str:
    """A file for `write`, quoted because ffmpeg-python fails on names that are no text."""
    return "file:" + quote(os.fsencode(path))


def _seconds(time: Fraction) -> str:
    return f"{float(time):.6f}"


def _run(arguments: list[str], frames: Iterable[Frame]) -> None:
    """Feed ffmpeg and wait for it. It never outlives the call; its failure is an OSError."""
    # A pipe for its messages would fill up and block it.
    with tempfile.TemporaryFile() as messages:
        process = _start(arguments, messages)
        assert process.stdin is not None
        with cleanup(lambda: _end(process)):
            fed = False
            try:
                feed(process.stdin, _at_ordinary_priority(frames, process.pid))
                fed = True
            except OSError as error:
                if error.errno not in (errno.EPIPE, errno.EINVAL):  # the latter on Windows
                    raise
            finally:
                if not fed and process.poll() is None:
                    # Give an ffmpeg that is failing the time to say why.
                    with suppress(subprocess.TimeoutExpired):
                        process.wait(0.2)
                    process.kill()
                with suppress(OSError):
                    process.stdin.close()
            if process.wait() or not fed:
                messages.seek(0)
                raise OSError(_reason(process.returncode, messages.read(4096)))


def _at_ordinary_priority(frames: Iterable[Frame], process: int) -> Iterator[Frame]:
    """ffmpeg opens its encoder only after some frames, and how many is not known."""
    for frame in frames:
        with ordinary_priority(process):
            yield frame


def _start(arguments: list[str], messages: Any) -> subprocess.Popen[bytes]:
    try:
        return subprocess.Popen(
            [imageio_ffmpeg.get_ffmpeg_exe(), *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=messages,
            env={**os.environ, "SVT_LOG": "1"},  # SVT-AV1 logs on its own; this is errors only.
        )
    except (OSError, RuntimeError) as error:
        raise OSError(f"ffmpeg does not start ({error})") from error


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    # A signal handler may get here from inside `wait`, where waiting for ever would deadlock.
    with suppress(subprocess.TimeoutExpired):
        process.wait(1)


def _reason(status: int, messages: bytes) -> str:
    lines = messages.decode(errors="replace").splitlines()
    if lines:
        return "ffmpeg failed: " + re.sub(r"\[[^]]* @ \w+\] ", "", lines[0])
    if status < 0:
        return f"ffmpeg was stopped ({signal.strsignal(-status)})"
    return f"ffmpeg stopped early, with status {status}"
