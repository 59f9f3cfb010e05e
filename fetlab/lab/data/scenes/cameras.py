"""A random camera for a rendered scene: its noise, its gamma and its codec."""

from fractions import Fraction
from typing import NamedTuple, cast

import av
import cv2
import numpy as np
from numpy.random import Generator

from fetlab.lab.data.scenes.shapes import SIDE, half_exposures, spread
from fetlab.video.colour import from_unit_rgb
from fetlab.video.frames import Frame, StreamInfo, to_samples

# The truth is kept at 16 bits, whose levels are 256 to each of the camera's.
DEEP, FINER = StreamInfo(SIDE, SIDE, bit_depth=16), 256
CLEAN_SHARE, CODED_SHARE = 0.15, 0.85


class Shot(NamedTuple):
    """What a camera recorded, and each frame's two clean halves in unrounded grey levels."""

    captured: list[Frame]
    truth: list[tuple[Frame, Frame]]


def film(seed: int, frames: int, harsh: bool = False) -> Shot:
    """The scene and the camera of one seed."""
    random = np.random.default_rng(seed)
    light = half_exposures(random, frames, harsh)
    if grey := random.random() < 0.15:
        light = light.mean(axis=-1, keepdims=True).repeat(3, axis=-1)
    gamma, lift = random.uniform(1.7, 2.6), spread(random, 0.001, 0.06) * (not harsh)

    def develop(exposure: np.ndarray) -> Frame:
        values = lift + (1 - lift) * np.clip(exposure, 0, 1) ** np.float32(1 / gamma)
        return tuple(plane / np.float32(FINER) for plane in from_unit_rgb(values, DEEP))

    truth = [(develop(first), develop(second)) for first, second in light]
    clean = random.random() < CLEAN_SHARE
    if random.random() < (0.7 if clean else 0.15):  # as a benchmark would, not as a sensor
        whole = [tuple((a + b) / 2 for a, b in zip(*pair, strict=True)) for pair in truth]
    else:
        whole = [develop(pair.mean(axis=0)) for pair in light]
    if not clean:
        whole = _with_noise(random, whole, gamma, grey and random.random() < 0.5)
    captured = [tuple(to_samples(plane, 255) for plane in frame) for frame in whole]
    if random.random() < (1 - CODED_SHARE if clean else CODED_SHARE):
        captured = _coded(random, captured)
    return Shot(captured, truth)


def in_the_dark(shot: Shot, random: Generator) -> Shot:
    """A shot's scene with much of it black, as at night, and filmed by another camera."""
    lumas = np.array([[half[0] for half in pair] for pair in shot.truth], np.float32)
    cut, gamma = np.quantile(lumas[0, 0], random.uniform(0.15, 0.7)), random.uniform(1.8, 2.5)
    gain = random.uniform(0.4, 1) / max(lumas.max() - cut, 60)
    values = np.maximum(lumas - cut, 0) * np.float32(gain) + 0.03 * random.random() ** 2
    means = np.mean(values**gamma, axis=1) ** (1 / gamma)
    truth, whole = [], []
    for (first, second), halves, mean in zip(shot.truth, 16 + 219 * values, means, strict=True):
        truth.append(((halves[0], *first[1:]), (halves[1], *second[1:])))
        chroma = (a.astype("f") / 2 + b / 2 for a, b in zip(first[1:], second[1:], strict=True))
        whole.append((16 + 219 * mean, *chroma))
    sensed = _with_noise(random, whole, gamma, grey=False)
    captured = [tuple(to_samples(plane, 255) for plane in frame) for frame in sensed]
    return Shot(_coded(random, captured) if random.random() < CODED_SHARE else captured, truth)


def in_full_range(shot: Shot) -> Shot:
    """The same shot with black at 0 and white at 255."""

    def stretched(frame: Frame) -> Frame:
        return ((frame[0].astype(np.float32) - 16) * (255 / 219)).clip(0, 255), *frame[1:]

    captured = [tuple(to_samples(p, 255) for p in stretched(frame)) for frame in shot.captured]
    return Shot(captured, [(stretched(first), stretched(second)) for first, second in shot.truth])


def _with_noise(random: Generator, frames: list[Frame], gamma: float, grey: bool) -> list[Frame]:
    """Shot and read noise in light, and some noise after the gamma, all of one grain size."""
    level = spread(random, 1, 16) if random.random() < 0.5 else random.uniform(2.5, 9)
    grain = 0 if random.random() < 0.55 else random.uniform(0.4, 1.2)
    # `level` is the noise at mid-grey, in grey levels; there light is 0.2.
    deviation = level / 219 * gamma * 0.2 ** (1 - 1 / gamma)
    read, late = spread(random, 0.02, 0.6), float(random.random() < 0.2)
    colour = 0 if grey else level * spread(random, 0.2, 1.3)

    def noise(shape: tuple[int, ...]) -> np.ndarray:
        white = random.standard_normal(shape, np.float32)
        soft = cv2.GaussianBlur(white, (0, 0), grain) if grain else white
        return soft / soft.std()

    def sensed(luma: np.ndarray) -> np.ndarray:
        if late:
            return luma + level * noise(luma.shape)
        light = np.maximum((luma - 16) / 219, 0) ** gamma
        light += deviation * np.sqrt(light / 0.2 + read**2) * noise(luma.shape)
        return 16 + 219 * np.clip(light, 0, 1) ** (1 / gamma)

    return [
        (sensed(luma), *(plane + colour * noise(plane.shape) for plane in chroma))
        for luma, *chroma in frames
    ]


def _coded(random: Generator, frames: list[Frame]) -> list[Frame]:
    """Through H.264, MPEG-4 or JPEG, at some quality."""
    name = str(random.choice(["libx264", "mpeg4", "mjpeg"], p=[0.72, 0.14, 0.14]))
    encoder = cast(av.VideoCodecContext, av.CodecContext.create(name, "w"))
    encoder.width, encoder.height, encoder.thread_count = SIDE, SIDE, 1
    encoder.pix_fmt = "yuvj420p" if name == "mjpeg" else "yuv420p"
    encoder.framerate = Fraction(int(random.choice([15, 30])))
    encoder.time_base = 1 / encoder.framerate
    if name == "libx264":
        preset = str(random.choice(["superfast", "veryfast", "medium", "medium"]))
        encoder.options = {"crf": f"{random.uniform(16, 30):.1f}", "preset": preset}
    else:
        step = str(random.integers(2, 9))
        encoder.options = {"qmin": step, "qmax": step}
    packets = []
    for number, frame in enumerate(frames):
        packed = np.concatenate([plane.ravel() for plane in frame]).reshape(-1, SIDE)
        picture = av.VideoFrame.from_ndarray(packed, encoder.pix_fmt)
        picture.pts = number
        packets += encoder.encode(picture)
    decoder = cast(av.VideoCodecContext, av.CodecContext.create(name.replace("libx", "h"), "r"))
    decoder.thread_count = 1
    coded = [*packets, *encoder.encode(None), None]
    pictures = (picture.to_ndarray() for packet in coded for picture in decoder.decode(packet))
    return [(each[:SIDE], *each[SIDE:].reshape(2, SIDE // 2, -1)) for each in pictures]
