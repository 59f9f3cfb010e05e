"""Changing the layout of frames, for outputs that cannot hold the one they have."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import cv2
import numpy as np

from fetlab.video.colour import from_unit_rgb, levels, to_unit_rgb
from fetlab.video.frames import Frame, StreamInfo, to_samples


def conform(frames: Iterable[Frame], info: StreamInfo, target: StreamInfo) -> Iterator[Frame]:
    """Bring frames to the depth, range, matrix and chroma layout of `target`.

    A larger target is filled by repeating the last row and column.
    """
    unpadded = replace(target, width=info.width, height=info.height)
    shapes = (*target.plane_shapes, target.plane_shapes[0])
    for frame in frames:
        alpha = frame[3:]
        if alpha and info.peak != target.peak:
            alpha = (to_samples(alpha[0] * np.float32(target.peak / info.peak), target.peak),)
        if info.matrix != target.matrix:
            frame = from_unit_rgb(to_unit_rgb(frame, info), unpadded)
        elif (info.pixel_format, info.full_range) != (target.pixel_format, target.full_range):
            frame = _resample(frame, info, unpadded)
        yield tuple(map(_pad, frame[:3] + alpha, shapes))


def without_rgb(info: StreamInfo) -> StreamInfo:
    """Ordinary YUV at the depth of the RGB source, if there was one."""
    if not info.rgb_depth:
        return info
    return replace(info, bit_depth=info.rgb_depth, full_range=False, rgb_depth=0)


def upright(frames: Iterable[Frame], info: StreamInfo) -> tuple[Iterator[Frame], StreamInfo]:
    """Turn and mirror the samples as a player would, so that no tag is needed."""
    turns, mirrored = round(info.rotation / 90) % 4, info.mirrored
    if turns % 2:
        if info.chroma == "422":
            # Turned, its chroma would be halved in height alone, which few formats hold.
            full = replace(info, chroma="444")
            frames, info = conform(frames, info, full), full
        shape = 1 / info.pixel_shape
        size = info.pixel_size and info.pixel_size[::-1]
        info = replace(
            info, width=info.height, height=info.width, pixel_shape=shape, pixel_size=size
        )
    columns = slice(None, None, -1 if mirrored else 1)
    turned = (tuple(np.rot90(plane, turns)[:, columns] for plane in frame) for frame in frames)
    return turned, replace(info, rotation=0, mirrored=False)


def _resample(frame: Frame, info: StreamInfo, target: StreamInfo) -> Frame:
    planes = []
    for index, shape in enumerate(target.plane_shapes):
        (zero, span), (new_zero, new_span) = levels(info)[index], levels(target)[index]
        values = frame[index] if index < len(frame) else np.full(shape, zero)
        method = cv2.INTER_AREA if values.size > shape[0] * shape[1] else cv2.INTER_LINEAR
        values = cv2.resize(values.astype(np.float32), shape[::-1], interpolation=method)
        planes.append(to_samples((values - zero) * (new_span / span) + new_zero, target.peak))
    return tuple(planes)


def _pad(plane: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    if plane.shape == shape:
        return plane
    return np.pad(plane, [(0, extra) for extra in np.subtract(shape, plane.shape)], mode="edge")
