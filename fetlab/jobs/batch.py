"""A folder of videos, taken one by one. It imports nothing heavy."""

import os
from collections import Counter
from pathlib import Path

from fetlab.runtime.errors import FetlabError
from fetlab.video.formats import FOLDER, FORMATS, codec_named, format_of


def batch(source: str, target: str, codec: str | None) -> list[tuple[Path, Path]]:
    """Each video of a folder and its result in another; none unless both name such folders.

    Results are `.mp4`, or of the first format that holds `codec`.
    """
    if not os.path.isdir(source):  # noqa: PTH112 (Path.is_dir may raise)
        return []
    from fetlab.video.reading.folders import contents, name_the_rest

    kinds = contents(Path(source))
    # Cameras leave a thumbnail beside each video; more pictures than that are frames.
    if len(videos := kinds["video"]) < max(len(kinds["image"]), 1):
        return []
    if format_of(target) is not FOLDER:
        raise FetlabError(f"{source} is a folder of videos, so OUT must be a folder, ending in /")
    if Path(target).resolve() == Path(source).resolve():
        raise FetlabError(f"{target} is the input, which is never overwritten")
    name_the_rest(Path(source), videos, "videos")
    extension = next(each.name for each in FORMATS if codec_named(codec or "h264") in each.codecs)
    stems = Counter(path.stem.casefold() for path in videos)
    names = (path.stem if stems[path.stem.casefold()] == 1 else path.name for path in videos)
    return [
        (path, Path(target, name + extension)) for path, name in zip(videos, names, strict=True)
    ]
