"""A whole video in memory."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import overload

import numpy as np

from fetlab.video.formats import Encoding
from fetlab.video.frames import Frame, StreamInfo
from fetlab.video.writing.preview import video_tag
from fetlab.video.writing.writer import check_output, write_frames


@dataclass(frozen=True, eq=False)
class Clip:
    """A whole video in memory. Iterate or index for its frames; slice for a shorter clip.

    Attributes
    ----------
    planes
        One array of shape (frames, rows, columns) for each plane.
    info
        The stream's facts.
    """

    planes: tuple[np.ndarray, ...]
    info: StreamInfo

    @classmethod
    def from_frames(cls, frames: Iterable[Frame], info: StreamInfo) -> "Clip":
        """Gather a stream of frames."""
        return cls(tuple(np.stack(plane) for plane in zip(*frames, strict=True)), info)

    @property
    def luma(self) -> np.ndarray:
        """The Y plane, of shape (frames, height, width)."""
        return self.planes[0]

    def __len__(self) -> int:
        return len(self.luma)

    def __iter__(self) -> Iterator[Frame]:
        return zip(*self.planes, strict=True)

    @overload
    def __getitem__(self, frames: int) -> Frame: ...

    @overload
    def __getitem__(self, frames: slice) -> "Clip": ...

    def __getitem__(self, frames: int | slice) -> "Frame | Clip":
        if not isinstance(frames, slice):
            return tuple(plane[frames] for plane in self.planes)
        info = replace(self.info, rate=self.info.rate / abs(frames.step or 1))
        return Clip(tuple(plane[frames] for plane in self.planes), info)

    def __repr__(self) -> str:
        info = self.info
        return f"Clip({len(self)} frames, {info.width}x{info.height}, {info.rate} fps)"

    def _repr_html_(self) -> str:
        return video_tag(list(self), self.info, repr(self))


def write_clip(
    clip: Clip,
    path: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    codec: str | None = None,
    crf: int | None = None,
    compatible: bool = False,
) -> None:
    """Write a clip to a file, whole or not at all.

    Parameters
    ----------
    clip
        The video.
    path
        Its extension picks the format: `.mp4` is visually lossless, `.mkv` and `.y4m` exactly so.
    overwrite, codec, crf, compatible
        As for `superresolve`.
    """
    encoding = Encoding.choose(path, codec, crf, compatible)
    check_output(Path(path), encoding, overwrite=overwrite)
    write_frames(clip, clip.info, Path(path), overwrite=overwrite, encoding=encoding)
