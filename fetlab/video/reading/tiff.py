"""TIFF files, a page at a time."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC

from fetlab.runtime.errors import FetlabError
from fetlab.video.notices import notice
from fetlab.video.reading.access import reading
from fetlab.video.reading.tiff_facts import Description
from fetlab.video.source import check_size

PLAIN_KINDS = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE)
# Their decoder turns YCbCr into RGB.
JPEGS = (tifffile.COMPRESSION.OJPEG, tifffile.COMPRESSION.JPEG)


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
            # Only pages are read, never series, for which tifffile would open other files too.
            self._file = file = tifffile.TiffFile(handle, is_scanimage=False)
            self._first = first = file.pages.first
            errors.clear()
            self._pages = range(len(file.pages))
            self.cut = bool(errors)
            self._description = Description(file)
            stated = self._description.pages
            self.cut |= stated > len(self._pages)
            # Large stacks, and those cut short, have one page that all the samples follow.
            self._bare = stated > len(self._pages) == 1 and first.is_final
            if self._bare:
                held = (file.filehandle.size - first.dataoffsets[0]) // first.nbytes
                self._pages, self.cut = range(min(stated, held)), held < stated

    def check_sequence(self) -> None:
        """Refuse pages that run through more than one dimension."""
        if len(lengths := [length for length in self._description.lengths if length > 1]) > 1:
            raise FetlabError(
                f"{self._path} holds {' x '.join(map(str, lengths))} pages of positions, times, "
                "depths or channels; save one sequence of them as a stack"
            )
        if self._description.is_part:
            notice(f"{self._path} is one of several OME files; only its own pages are read")

    def frames(self) -> list[int]:
        """The numbers of the pages that are no thumbnails."""
        return [number for number in self._pages if not self._is_thumbnail(number)] or [0]

    def calibration(self) -> tuple[Fraction | None, tuple[float, float] | None]:
        """The frame rate, and a pixel's size in micrometres, as far as the file gives them."""
        found: list[Any] = []
        for what, read in (
            ("frame interval", self._description.rate),
            ("pixel size", self._description.pixel_size),
        ):
            try:
                found.append(read())
            except (FetlabError, LookupError, ValueError, TypeError, ArithmeticError) as error:
                notice(f"the {what} in {self._path} is not understood ({error})")
                found.append(None)
        return found[0], found[1]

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
            is_jpeg = page.photometric == PHOTOMETRIC.YCBCR and page.compression in JPEGS
            if not (page.photometric in PLAIN_KINDS or is_jpeg):
                kind = getattr(page.photometric, "name", str(page.photometric))
                raise FetlabError(f"{self._path} holds colours as {kind}; save it as grey or RGB")
            return _shown(page.asarray(maxworkers=1), page)

    def _is_thumbnail(self, number: int) -> bool:
        with suppress(FetlabError), self._guarded():
            return not self._bare and self._file.pages[number].aspage().is_reduced
        return False

    @contextmanager
    def _guarded(self) -> Iterator[list[logging.LogRecord]]:
        """Gather the errors that tifffile logs, and turn whatever it raises into one line."""
        errors: list[logging.LogRecord] = []

        def gather(record: logging.LogRecord) -> bool:
            errors.extend([record] * (record.levelno >= logging.WARNING))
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
    if not samples.size:
        raise ValueError("a page has no samples")
    colours = 3 if page.photometric in (PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR) else 1
    alpha = page.extrasamples[:1] in ((1,), (2,))
    samples = samples[..., : colours + alpha]
    if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
        table = page.colormap.T
        samples = (table >> 8 * (table.max() > 255)).astype(np.uint8)[samples[..., 0].astype(int)]
    elif samples.dtype.kind in "bu" and page.bitspersample < 8:
        samples = (samples * (255 // ((1 << page.bitspersample) - 1))).astype(np.uint8)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        white = {"u": (1 << max(page.bitspersample, 8)) - 1, "i": -1}.get(samples.dtype.kind, 1)
        samples[..., 0] = white - samples[..., 0]
    # Orientations 5 to 8 swap rows and columns, and then mirror as 1 to 4 do.
    swapped, mirror = divmod((page.tags.valueof("Orientation") or 1) - 1, 4)
    return np.flip(samples.swapaxes(0, swapped % 2), ((), (1,), (0, 1), (0,))[mirror])
