"""MVTools on 8-bit 4:2:0: `python mvtools_peer.py IN.y4m OUT.y4m [THRESHOLD]`.

It doubles the frame rate, or, given Degrain's threshold, it denoises.

It runs under another interpreter, one with the vapoursynth and vapoursynth-mvtools packages, so it
imports nothing of fetlab's. Without arguments it prints their versions.
"""

import ctypes
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

MARKER = len(b"FRAME\n")


def doubled(video: Any) -> Any:
    """Quarter-pixel search on overlapping 8x8 blocks, then BlockFPS."""
    levels = (video + video[-1]).mv.Super(pel=4)
    backward, forward = (levels.mv.Analyse(isb=way, blksize=8, overlap=4) for way in (1, 0))
    # The high threshold keeps it from taking fast motion for a scene cut.
    rate = {"num": 2 * video.fps_num, "den": 1, "thscd1": 1200}
    return (video + video[-1]).mv.BlockFPS(levels, backward, forward, **rate)[: 2 * len(video)]


def degrained(video: Any, threshold: int) -> Any:
    """Degrain3 on overlapping 16x16 blocks. Nothing is taken for a scene cut."""
    levels = video.mv.Super(pel=2)
    steps = ({"isb": way, "delta": delta} for delta in (1, 2, 3) for way in (1, 0))
    vectors = (levels.mv.Analyse(blksize=16, overlap=8, **step) for step in steps)
    return video.mv.Degrain3(levels, *vectors, thsad=threshold, thscd1=16000)


def opened(source: Path) -> Any:
    """A Y4M file as a clip."""
    import vapoursynth

    core = vapoursynth.core
    header, _, body = source.read_bytes().partition(b"\n")
    tags = {word[0]: word[1:] for word in header.decode().split()}
    width, height, rate = int(tags["W"]), int(tags["H"]), int(tags["F"].partition(":")[0])
    length = MARKER + width * height * 3 // 2
    count = len(body) // length

    def load(n: int, f: Any) -> Any:
        frame, offset = f.copy(), n * length + MARKER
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
    empty = core.std.BlankClip(**layout, length=count, fpsnum=rate)
    return empty.std.ModifyFrame(empty, load)


if __name__ == "__main__":
    if sys.argv[1:]:
        clip = opened(Path(sys.argv[1]))
        result = degrained(clip, int(sys.argv[3])) if sys.argv[3:] else doubled(clip)
        with Path(sys.argv[2]).open("wb") as file:
            result.output(file, y4m=True)
    else:
        print(f"{version('vapoursynth-mvtools')} on VapourSynth {version('vapoursynth')}")
