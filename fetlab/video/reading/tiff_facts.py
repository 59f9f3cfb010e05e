"""What ImageJ's, OME's or tifffile's description says of a TIFF file's pages."""

import math
from fractions import Fraction
from typing import Any
from xml.etree import ElementTree

import tifffile

from fetlab.video.source import parse_rate

SECONDS = {
    "ns": 1e-9,
    "us": 1e-6,
    "ms": 1e-3,
    "s": 1,
    "min": 60,
    "h": 3600,
    "hr": 3600,
    "hour": 3600,
}
MICRONS = {
    "a": 1e-4,
    "nm": 1e-3,
    "um": 1,
    "micron": 1,
    "mm": 1e3,
    "cm": 1e4,
    "m": 1e6,
    "inch": 25400,
}
SPELLINGS = {
    r"\u00b5": "u",
    "µ": "u",
    "μ": "u",
    "å": "a",
    "milli": "m",
    "microsecond": "us",
    "nano": "n",
}
SPELLINGS |= {"minute": "min", "second": "s", "sec": "s", "meter": "m", "metre": "m"}


class Description:
    """The facts of one file.

    Attributes
    ----------
    lengths
        The lengths of the axes that its pages run through, such as positions, times and channels.
    is_part
        Whether it is one of several files that OME describes together.
    """

    def __init__(self, file: tifffile.TiffFile) -> None:
        self._first = first = file.pages.first
        self._facts: dict[str, Any] = dict(
            file.imagej_metadata or (file.shaped_metadata or [{}])[0]
        )
        self.lengths = [int(self._facts.get(name, 1)) for name in ("frames", "slices", "channels")]
        self.is_part = False
        if "shape" in self._facts:
            # The last axes are those of a page, whichever of them have a length of one.
            self.lengths = list(self._facts["shape"])
            while self.lengths and math.prod(self.lengths) * first.size > math.prod(
                self._facts["shape"]
            ):
                self.lengths.pop()
        if file.is_ome:
            self._read_ome(ElementTree.fromstring(file.ome_metadata or ""))

    @property
    def pages(self) -> int:
        """How many pages it should have."""
        return int(self._facts.get("images") or math.prod(self.lengths))

    def rate(self) -> Fraction | None:
        """The frame rate. A unit that is not known raises a KeyError."""
        facts = self._facts
        if step := facts.get("finterval") or facts.get("TimeIncrement"):
            unit = facts.get("tunit") or facts.get("TimeIncrementUnit", "s")
            return parse_rate(1 / (float(step) * _looked_up(unit, SECONDS)))
        return parse_rate(facts["fps"]) if "fps" in facts else None

    def pixel_size(self) -> tuple[float, float] | None:
        """A pixel's width and height in micrometres. A unit that is not known raises a KeyError."""
        facts, first = self._facts, self._first
        if "PhysicalSizeX" in facts:
            names = (
                "PhysicalSizeX",
                "PhysicalSizeY" if "PhysicalSizeY" in facts else "PhysicalSizeX",
            )
            x, y = (
                float(facts[n]) * _looked_up(facts.get(f"{n}Unit", "um"), MICRONS) for n in names
            )
            return x, y
        # A resolution in inches is for printers, and says nothing about the scene.
        unit = facts.get(
            "unit", "cm" if first.resolutionunit == tifffile.RESUNIT.CENTIMETER else ""
        )
        if unit in ("", "pixel", "pixels") or not all(first.resolution):
            return None
        x, y = (_looked_up(unit, MICRONS) / count for count in first.resolution)
        return x, y

    def _read_ome(self, root: ElementTree.Element) -> None:
        def is_here(data: ElementTree.Element) -> bool:
            return data.findtext("{*}UUID") in (None, root.get("UUID"))

        images = root.findall("{*}Image/{*}Pixels")
        self.is_part = not all(map(is_here, root.iterfind(".//{*}TiffData")))
        own = [each for each in images if any(map(is_here, each.iterfind("{*}TiffData")))] or images
        if not own:  # The description is in a companion file.
            return
        self._facts |= own[0].attrib
        lengths = [int(self._facts[f"Size{axis}"]) for axis in "TZC"]
        lengths[2] //= self._first.samplesperpixel
        if self.is_part:
            here = list(filter(is_here, own[0].iterfind("{*}TiffData")))
            lengths = [len({each.get(f"First{axis}", "0") for each in here}) for axis in "TZC"]
        self.lengths = [len(own), *lengths]


def _looked_up(unit: str, table: dict[str, float]) -> float:
    name = str(unit).lower().strip()
    for spelling, short in SPELLINGS.items():
        name = name.replace(spelling, short)
    return table.get(name) or table.get(name.removesuffix("s")) or table[unit]
