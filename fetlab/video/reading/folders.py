"""What a folder holds, known by content."""

import re
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from itertools import islice
from pathlib import Path

from fetlab.runtime.errors import FetlabError
from fetlab.video.formats import FORMATS
from fetlab.video.notices import notice
from fetlab.video.reading.access import is_tiff, reading
from fetlab.video.reading.framing import ends_early
from fetlab.video.reading.opening import open_video
from fetlab.video.reading.tiff import open_stack

# These save opening each of many thousand frames one more time.
IMAGE_EXTENSIONS = {
    *(".bmp", ".dpx", ".exr", ".jp2", ".jpeg", ".jpg", ".pam", ".pbm"),
    *(".pgm", ".png", ".pnm", ".ppm", ".tga", ".webp"),
}
STILL_FORMATS = re.compile("image2|_pipe|fits")
MAX_NAMED = 20


def contents(folder: Path) -> dict[str, list[Path]]:
    """A folder's entries in natural order, by what they hold: "image", "video" or "other"."""
    kinds: dict[str, list[Path]] = {"image": [], "video": [], "other": []}
    with reading(folder):
        for path in _in_order(list(folder.iterdir())):
            kinds[_holds(path)].append(path)
    return kinds


def name_the_rest(folder: Path, taken: Iterable[Path], kind: str) -> None:
    """Give a notice of all in a folder that is not `taken`, but our own hidden files."""
    rest = sorted(path.name for path in set(folder.iterdir()).difference(taken))
    if rest := [name for name in rest if not name.startswith(".fetlab-")]:
        more = f", and {len(rest) - MAX_NAMED} more" * (len(rest) > MAX_NAMED)
        notice(f"passed over, as not among the {kind}: {', '.join(rest[:MAX_NAMED])}{more}")


def _holds(path: Path) -> str:
    if path.name.startswith(".") or path.is_dir():
        return "other"
    if (extension := path.suffix.lower()) in IMAGE_EXTENSIONS:
        return "image"
    with suppress(FetlabError):
        if is_tiff(path):
            with open_stack(path) as stack:
                return "video" if len(stack.frames()) > 1 else "image"
        with open_video(path) as media:
            count = len(list(islice(filter(None, media.packets(media.stream)), 2)))
            if count == 1 and STILL_FORMATS.search(media.container.format.name):
                return "image"
            if count:
                return "video"
    # What was meant as a picture or a video is not passed over, but found to be damaged.
    if extension in (".tif", ".tiff"):
        return "image"
    with suppress(OSError):
        if extension in (each.name for each in FORMATS) or (path.is_file() and ends_early(path)):
            return "video"
    return "other"


def _in_order(paths: list[Path]) -> list[Path]:
    """By the numbers in their names, which may be times with a sign and decimals."""
    fractions = [digits for path in paths for digits in re.findall(r"\d\.(\d+)", path.stem)]
    # In take1.9 and take1.10, the digits after the point are a count.
    are_counts = len(set(map(len, fractions))) > 1 and any(
        re.fullmatch(r"\d+0", each) for each in fractions
    )
    number = r"((?:(?<![^\W_])-)?\d+" + (")" if are_counts else r"(?:\.\d+)?)")

    def key(path: Path) -> tuple[list[Decimal | str], str]:
        parts = re.split(number, path.stem.casefold())
        return [Decimal(part) if index % 2 else part for index, part in enumerate(parts)], path.name

    return sorted(paths, key=key)
