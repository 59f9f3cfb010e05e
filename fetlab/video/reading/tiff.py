"""TIFF files, a page at a time."""

import logging
import math
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import cv2
import numpy as np
import tifffile
from tifffile import PHOTOMETRIC

from fetlab.runtime.errors import FetlabError
from fetlab.video.reading.access import reading
from fetlab.video.source import check_size, parse_rate

PLAIN_KINDS = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE)
SECONDS = {"ms": 1e-3, "msec": 1e-3, "min": 60, "h": 3600, "hr": 3600}
# OpenCV counts a buffer's bytes in 31 bits.
MAX_BUFFER = (1 << 31) - 1


@contextmanager
def open_stack(path: Path) -> Iterator["Stack"]:
    """The pages of a file."""
    with reading(path), path.open("rb") as handle:
        yield Stack(path, handle)


class Stack:
    """An open file's pages.

    Attributes
    ----------
    cut
        Whether it should have had more pages.
    """

    def __init__(self, path: Path, handle: BinaryIO) -> None:
        self._path, self._handle = path, handle
        with self._guarded() as errors:
            # An OME file may name others, which are not ours to open. ScanImage's pages are plain.
            self._file = file = tifffile.TiffFile(handle, _multifile=False, is_scanimage=False)
            self._first = first = file.pages.first
            errors.clear()
            self._pages = range(len(file.pages))
            self.cut = bool(errors)
            self._facts = file.imagej_metadata or (file.shaped_metadata or [{}])[0]
            stated = (
                self._facts.get("images") or math.prod(self._facts.get("shape", ())) // first.size
            )
            # Large stacks, and those cut short, have one page that all the samples follow.
            self._bare = stated > len(self._pages) == 1 and first.is_final
            if self._bare:
                held = (file.filehandle.size - first.dataoffsets[0]) // first.nbytes
                self._pages, self.cut = range(min(stated, held)), held < stated

    def check_sequence(self) -> None:
        """Refuse pages that run through more than one dimension."""
        with self._guarded():
            if len(lengths := [length for length in self._dimensions() if length > 1]) > 1:
                raise FetlabError(
                    f"{self._path} holds {' x '.join(map(str, lengths))} pages of times, depths or "
                    "channels; save one sequence of them as a stack"
                )

    def frames(self) -> list[int]:
        """The numbers of the pages that are no thumbnails."""
        return [number for number in self._pages if not self._is_thumbnail(number)] or [0]

    def rate(self) -> Fraction | None:
        """The frame rate, if ImageJ's or OME's description gives it."""
        with suppress(FetlabError), self._guarded():
            facts = self._facts | self._ome()
            if step := facts.get("finterval") or facts.get("TimeIncrement"):
                unit = facts.get("tunit") or facts.get("TimeIncrementUnit", "")
                return parse_rate(1 / (float(step) * SECONDS.get(unit, 1)))
            return parse_rate(facts["fps"])
        return None

    def picture(self, number: int) -> np.ndarray:
        """A page as grey or RGB, with any alpha, of shape (height, width, samples)."""
        with self._guarded():
            page = self._first if self._bare else self._file.pages[number].aspage()
            check_size(page.imagewidth, page.imagelength)
            ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
            if max(ends) > self._file.filehandle.size:
                raise EOFError("it is cut short")
            if self._bare and page.dtype:
                self._file.filehandle.seek(page.dataoffsets[0] + number * page.nbytes)
                kind = self._file.byteorder + page.dtype.char
                return _shown(self._file.filehandle.read_array(kind, page.size), page)
            if page.photometric in PLAIN_KINDS:
                # Without the large package imagecodecs, tifffile lacks LZW, JPEG and others.
                with suppress(ValueError, NotImplementedError, ImportError):
                    return _shown(page.asarray(maxworkers=1), page)
            return self._through_opencv(page)

    def _through_opencv(self, page: tifffile.TiffPage) -> np.ndarray:
        """OpenCV reads first pages, so it gets a view of the file whose header points here."""
        form = self._file.tiff
        size = min(self._file.filehandle.size, MAX_BUFFER)
        view = np.memmap(self._handle, np.uint8, "c", shape=size)
        struct.pack_into(form.offsetformat, view.data, form.offsetsize, page.offset)
        level = cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
        try:
            samples = cv2.imdecode(view, cv2.IMREAD_UNCHANGED)
        finally:
            cv2.utils.logging.setLogLevel(level)
        if samples is None:
            raise ValueError("if it is whole, its compression needs the package imagecodecs")
        if samples.ndim == 2:
            return samples[..., None]
        return samples[..., [2, 1, 0, 3][: samples.shape[2]]]

    def _is_thumbnail(self, number: int) -> bool:
        with suppress(FetlabError), self._guarded():
            return not self._bare and self._file.pages[number].aspage().is_reduced
        return False

    def _ome(self) -> dict[str, Any]:
        pixels = re.search(r"<(?:\w+:)?Pixels\b[^>]*", self._file.ome_metadata or "")
        return dict(re.findall(r'(\w+)="([^"]*)"', pixels[0])) if pixels else {}

    def _dimensions(self) -> list[int]:
        if ome := self._ome():
            channels = int(ome["SizeC"]) // self._first.samplesperpixel
            return [int(ome["SizeT"]), int(ome["SizeZ"]), channels]
        if "shape" in self._facts:
            return self._facts["shape"][: -self._first.ndim]
        return [self._facts.get(name, 1) for name in ("frames", "slices", "channels")]

    @contextmanager
    def _guarded(self) -> Iterator[list[logging.LogRecord]]:
        """Gather the errors that tifffile logs, and turn whatever it raises into one line."""
        errors: list[logging.LogRecord] = []

        def gather(record: logging.LogRecord) -> bool:
            errors.extend([record] * (record.levelno >= logging.ERROR))
            return False

        tifffile.logger().addFilter(gather)
        try:
            yield errors
        except FetlabError:
            raise
        except Exception as error:
            reason = " ".join(str(error).split())
            raise FetlabError(f"{self._path} is damaged or incomplete ({reason})") from error
        finally:
            tifffile.logger().removeFilter(gather)


def _shown(samples: np.ndarray, page: tifffile.TiffPage) -> np.ndarray:
    planes, _, height, width, _ = page.shaped
    samples = np.dstack(list(samples.reshape(planes, height, width, -1)))
    colours = 3 if page.photometric == PHOTOMETRIC.RGB else 1
    alpha = page.extrasamples[:1] in ((1,), (2,))
    samples = samples[..., : colours + alpha]
    if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
        table = page.colormap.T
        samples = (table >> 8 * (table.max() > 255)).astype(np.uint8)[samples[..., 0].astype(int)]
    elif samples.dtype.kind in "bu" and page.bitspersample < 8:
        samples = (samples * (255 // ((1 << page.bitspersample) - 1))).astype(np.uint8)
    if page.photometric == PHOTOMETRIC.MINISWHITE and samples.dtype.kind == "u":
        samples[..., 0] = ~samples[..., 0]
    # Orientations 5 to 8 swap rows and columns, and then mirror as 1 to 4 do.
    swapped, mirror = divmod((page.tags.valueof("Orientation") or 1) - 1, 4)
    return np.flip(samples.swapaxes(0, swapped % 2), ((), (1,), (0, 1), (0,))[mirror])
