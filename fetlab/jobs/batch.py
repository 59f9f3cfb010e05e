"""A folder of videos, taken one by one. It imports nothing heavy."""

import os
from collections import Counter
from pathlib import Path

from fetlab.runtime.errors import FetlabError
from fetlab.video.formats import FOLDER, FORMATS, codec_named, format_of

VIDEO_EXTENSIONS = {
    *(".3gp", ".avi", ".flv", ".gif", ".m2ts", ".m4v", ".mkv", ".mov", ".mp4", ".mpeg", ".mpg"),
    *(".mts", ".mxf", ".ogv", ".ts", ".webm", ".wmv", ".y4m", ".yuv"),
}


def batch(source: str, target: str, codec: str | None) -> list[tuple[Path, Path]]:
    """Each video of a folder and its result in another; none unless both name such folders.

    Results are `.mp4`, or of the first format that holds `codec`.
    """
    if not os.path.isdir(source):  # noqa: PTH112 (Path.is_dir may raise)
        return []
    from fetlab.video.reading.images import is_image

    files = sorted(path for path in Path(source).glob("[!.]*") if path.is_file())
    videos = [path for path in files if path.suffix.lower() in VIDEO_EXTENSIONS]
    # Cameras leave a thumbnail beside each video; more pictures than that are frames.
    if len(videos) < max(sum(map(is_image, files)), 1):
        return []
    if format_of(target) is not FOLDER:
        raise FetlabError(f"{source} is a folder of videos, so OUT must be a folder, ending in /")
    if Path(target).resolve() == Path(source).resolve():
        raise FetlabError(f"{target} is the input, which is never overwritten")
    extension = next(each.name for each in FORMATS if codec_named(codec or "h264") in each.codecs)
    stems = Counter(path.stem.casefold() for path in videos)
    names = (path.stem if stems[path.stem.casefold()] == 1 else path.name for path in videos)
    return [
        (path, Path(target, name + extension)) for path, name in zip(videos, names, strict=True)
    ]
