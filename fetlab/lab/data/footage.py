"""`python -m fetlab.lab.data.footage`: fetch the benchmark footage, and cut the clips from it.

The files come from their owners' GitHub repositories. `footage.sha256` pins each by its commit and
its checksum. `FETLAB_DATA_URL` may name another base address, or a folder with the same layout.
"""

import os
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import av
import pooch
from tqdm import tqdm

from fetlab.lab.cache import data_folder
from fetlab.lab.data.datasets import mean_in_light, resized
from fetlab.runtime.errors import FetlabError
from fetlab.video.clip import Clip, write_clip
from fetlab.video.frames import Frame, StreamInfo, mean_frame
from fetlab.video.reading.pixels import to_planes

BASE = "https://raw.githubusercontent.com/"
SEQUENCE = "a standard test sequence; its source states no licence for the footage"
# Each repository's licence, as it states it.
LICENCES = {
    **dict.fromkeys(["cisco/openh264", "jens-duttke/edge264-mvc", "yhjo09/VSR-DUF"], SEQUENCE),
    "caoyun02/Steganalytic-feature-extractor": SEQUENCE,
    **dict.fromkeys(["andrewssobral/bgslibrary", "paninski-lab/lightning-pose"], "MIT"),
    **dict.fromkeys(["JonathanAlis/PBLS", "tmo324/lane_detecting", "drivendataorg/zamba"], "MIT"),
    "gopro/gpmf-parser": "Apache-2.0 or MIT",
    "ken2190/simple-tracking": "Apache-2.0",
    "OpenSourcePhysics/tracker": "GPL-3.0",
    "umartechboy/PhysTrack": "GPL-2.0",
}
CIF, QCIF, WIDE = (352, 288), (176, 144), (384, 216)


class Cut(NamedTuple):
    """`length` frames from number `first` on, of the files whose address contains `source`.

    Each is the `mean` of so many frames, in linear light if `lit`, and one in `step` is kept. They
    are cropped to `box` (left, top, width, height), and scaled to `size`.

    A `standard` sequence is scaled with a Lanczos filter. A box filter would leave aliasing that
    the usual copies do not have, and that costs the papers' interpolators up to 4 dB.
    """

    source: str
    first: int
    length: int
    size: tuple[int, int]
    mean: int = 1
    lit: bool = True
    step: int = 1
    box: tuple[int, int, int, int] | None = None
    standard: bool = False


CUTS = {
    "sharp/bus_cif": Cut("bus_cif", 0, 41, CIF),
    "sharp/city_cif": Cut("G/city", 0, 33, CIF, standard=True),
    "sharp/flower_cif": Cut("FRExt_MMCO4", 0, 41, CIF),
    "sharp/foreman_qcif": Cut("test_cif_I", 0, 101, QCIF, standard=True),
    "sharp/mobile_cif": Cut("CVPCMNL1", 0, 29, CIF),
    "sharp/mobile_qcif": Cut("CVPCMNL1", 0, 29, QCIF, standard=True),
    "fet/foreman": Cut("test_cif_I", 120, 120, CIF),
    "fet/highway": Cut("bgslibrary", 60, 120, WIDE),
    "fet/mouse": Cut("mirror-mouse", 200, 120, WIDE, 2, False, box=(6, 0, 384, 216)),
    "fet/walk": Cut("max-heromode", 0, 120, WIDE),
    "blur/dashcam": Cut("lane_detecting", 280, 60, WIDE),
    "blur/skater": Cut("skater-300fps", 1300, 60, (384, 288), 5),
    "blur/street": Cut("ecuador", 10, 60, WIDE),
    "blur/toy": Cut("cattoy", 100, 60, WIDE, 4),
    "blur/trailcam": Cut("small-cat", 130, 60, WIDE, 2),
    "highspeed/mouse": Cut("mirror-mouse", 200, 160, (288, 296)),
    "highspeed/skater": Cut("skater-300fps", 1300, 160, (384, 288)),
    "highspeed/toy": Cut("cattoy", 100, 160, WIDE),
    "objects/arc": Cut("45Deg", 170, 96, (320, 240)),
    "objects/diabolo": Cut("Diabolo CM", 120, 96, (304, 288), step=3, box=(640, 0, 896, 848)),
    "objects/pucks": Cut("bigCollision", 44, 96, (320, 240)),
}


def clips_folder() -> Path:
    """Where `make data` puts the clips."""
    return data_folder() / "clips"


def checksums() -> dict[str, str]:
    """The SHA-256 of each file, by its address under the base."""
    lines = Path(__file__).with_suffix(".sha256").read_text(encoding="utf-8").splitlines()
    return {name: digest for digest, name in (line.split(maxsplit=1) for line in lines)}


def make(cuts: Mapping[str, Cut], digests: Mapping[str, str], folder: Path, base: str) -> None:
    """Fetch into `folder`/sources and cut into `folder`/clips whatever is not there yet."""
    pooch.get_logger().setLevel("WARNING")
    for name, cut in tqdm(cuts.items(), "clips", disable=None):
        if not (target := folder / "clips" / f"{name}.mkv").exists():
            names = sorted(each for each in digests if cut.source in each)
            files = [_fetched(each, digests[each], folder / "sources", base) for each in names]
            target.parent.mkdir(parents=True, exist_ok=True)
            write_clip(_cut(files, cut), target)


def _fetched(name: str, digest: str, folder: Path, base: str) -> Path:
    is_remote, path = "://" in base, folder / name
    address = f"{base.rstrip('/')}/{quote(name) if is_remote else name}"

    def copy(source: str, target: str, _: object) -> None:
        shutil.copyfile(source, target)

    download = pooch.HTTPDownloader(progressbar=sys.stderr.isatty()) if is_remote else copy
    try:
        # pooch checks a temporary file, and gives it its name only if it is whole.
        return Path(
            pooch.retrieve(address, f"sha256:{digest}", path.name, path.parent, None, download)
        )
    except OSError as error:
        raise FetlabError(f"cannot fetch {address} ({type(error).__name__})") from error
    except ValueError as error:
        raise FetlabError(f"{address} does not have the pinned checksum") from error


def _cut(files: Sequence[Path], cut: Cut) -> Clip:
    def decoded() -> Iterator[av.VideoFrame]:
        for path in files:
            with av.open(str(path)) as file:
                yield from file.decode(video=0)

    def scaled(picture: av.VideoFrame) -> Frame:
        if cut.standard:
            picture = picture.reformat(
                *cut.size, "yuv420p", interpolation="LANCZOS", dst_color_range="MPEG"
            )
        left, top, width, height = cut.box or (
            0,
            0,
            picture.width // 2 * 2,
            picture.height // 2 * 2,
        )
        picture = picture.reformat(format="yuv420p", dst_color_range="MPEG")
        planes = to_planes(picture, StreamInfo(picture.width, picture.height))
        part = tuple(
            plane[top // step : (top + height) // step, left // step : (left + width) // step]
            for plane, step in zip(planes, (1, 2, 2), strict=True)
        )
        return resized([part], StreamInfo(width, height), cut.size)[0]

    stop = cut.first + cut.length * cut.mean * cut.step
    frames = list(map(scaled, islice(decoded(), cut.first, stop, cut.step)))
    if len(frames) < cut.length * cut.mean:
        raise FetlabError(f"{files[0].name} has too few frames")
    mean = mean_in_light if cut.lit and cut.mean > 1 else mean_frame
    means = (mean(frames[at : at + cut.mean]) for at in range(0, len(frames), cut.mean))
    return Clip.from_frames(means, StreamInfo(*cut.size, Fraction(30)))


def main() -> None:
    """Print the credits, and make the clips."""
    print("This footage belongs to others. It is for measuring only: do not commit it.")
    for repository, licence in LICENCES.items():
        print(f"  github.com/{repository}: {licence}")
    try:
        make(CUTS, checksums(), data_folder(), os.environ.get("FETLAB_DATA_URL") or BASE)
    except (FetlabError, OSError) as error:
        sys.exit(f"fetlab: {error}")
    print(f"{len(CUTS)} clips are in {clips_folder()}")


if __name__ == "__main__":
    main()
