"""MVTools as a frame-rate doubler: `python mvtools_peer.py IN.y4m OUT.y4m`, for 8-bit 4:2:0.

It runs under another interpreter, one with the vapoursynth and vapoursynth-mvtools packages, so it
imports nothing of fetlab's. Without arguments it prints their versions.
"""

import ctypes
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

MARKER = len(b"FRAME\n")


def double(source: Path, target: Path) -> None:
    """Quarter-pixel search on overlapping 8x8 blocks, then BlockFPS."""
    import vapoursynth

    core = vapoursynth.core
    header, _, body = source.read_bytes().partition(b"\n")
    tags = {word[0]: word[1:] for word in header.decode().split()}
    width, height, rate = int(tags["W"]), int(tags["H"]), int(tags["F"].partition(":")[0])
    length = MARKER + width * height * 3 // 2
    count = len(body) // length

    def load(n: int, f: Any) -> Any:
        frame, offset = f.copy(), min(n, count - 1) * length + MARKER
        for plane in range(3):
            rows, columns = frame[plane].shape
            samples, stride = body[offset : offset + rows * columns], frame.get_stride(plane)
            if stride != columns:
                lines = (
                    samples[start : start + columns] for start in range(0, len(samples), columns)
                )
                samples = bytes(stride - columns).join(lines)
            ctypes.memmove(frame.get_write_ptr(plane), samples, len(samples))
            offset += rows * columns
        return frame

    layout = {"width": width, "height": height, "format": vapoursynth.YUV420P8}
    empty = core.std.BlankClip(**layout, length=count + 1, fpsnum=rate)
    video = empty.std.ModifyFrame(empty, load)
    levels = video.mv.Super(pel=4)
    backward, forward = (levels.mv.Analyse(isb=way, blksize=8, overlap=4) for way in (1, 0))
    # The high threshold keeps it from taking fast motion for a scene cut.
    result = video.mv.BlockFPS(levels, backward, forward, num=2 * rate, den=1, thscd1=1200)
    with target.open("wb") as file:
        result[: 2 * count].output(file, y4m=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        double(*map(Path, sys.argv[1:]))
    else:
        print(f"{version('vapoursynth-mvtools')} on VapourSynth {version('vapoursynth')}")
