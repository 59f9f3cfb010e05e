"""Running the ffmpeg that imageio-ffmpeg ships, to write one file."""

import re
import signal
import subprocess
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import ffmpeg
import imageio_ffmpeg

from fetlab.video.formats import Format
from fetlab.video.sound import Sound
from fetlab.video.writing.atomic import cleanup

# No dates or version numbers, so that the same frames give the same bytes.
REPRODUCIBLE = {
    "fflags": "+bitexact",
    "flags": "+bitexact",
    "map_metadata:g": -1,
    "map_chapters": -1,
}


def command(
    picture: Mapping[str, Any],
    rate: Fraction,
    sound: Sound | None,
    path: Path,
    target: Format,
    options: Mapping[str, Any],
) -> list[str]:
    """The arguments that join the input described by `picture` and the sound into `path`."""
    delay = float(sound.picture_delay(rate)) if sound else 0
    streams = [ffmpeg.input(**picture, itsoffset=f"{delay:.6f}")["v"]]
    if sound:
        tracks = ffmpeg.input(f"file:{sound.path}", **sound.input_options(rate))
        streams += [tracks[str(index)] for index in sound.codecs]
        options = {**options, **sound.output_options(target)}
    output = ffmpeg.output(*streams, f"file:{path}", f=target.muxer, **REPRODUCIBLE, **options)
    return ["-v", "error", "-nostdin", "-y", *output.get_args()]


def run(arguments: list[str], chunks: Iterable[memoryview] = ()) -> None:
    """Feed ffmpeg and wait for it. It never outlives the call; its failure is an OSError."""
    # A pipe for its messages would fill up and block it.
    with tempfile.TemporaryFile() as messages:
        process = _start(arguments, messages)
        assert process.stdin is not None
        with cleanup(lambda: _end(process)):
            fed = False
            try:
                with suppress(BrokenPipeError):
                    for chunk in chunks:
                        process.stdin.write(chunk)
                    process.stdin.flush()
                    fed = True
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


def _start(arguments: list[str], messages: Any) -> subprocess.Popen[bytes]:
    try:
        return subprocess.Popen(
            [imageio_ffmpeg.get_ffmpeg_exe(), *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=messages,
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
