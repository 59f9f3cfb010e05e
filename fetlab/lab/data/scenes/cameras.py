"""A random camera for a random scene: its shutter, its noise, its filters and its codec."""

from fractions import Fraction
from typing import NamedTuple, cast

import av
import cv2
import numpy as np
from numpy.random import Generator

from fetlab.lab.data.scenes.canvas import exposure
from fetlab.lab.data.scenes.shapes import SIDE, Shapes, spread
from fetlab.motion.warp import pixel_grid
from fetlab.video.colour import from_unit_rgb
from fetlab.video.frames import Frame, StreamInfo, to_samples

# The truth is developed at 16 bits, whose levels are 256 to each of the camera's.
DEEP, FINER = StreamInfo(SIDE, SIDE, bit_depth=16), 256
BLACK, SPAN = 16, 219
# Cameras without noise, with only a codec's artefacts, with a sensor's own noise, and with a
# processed mosaic's: their shares, and two ranges for the noise at mid-grey, in grey levels.
KINDS = {
    "clean": (0.12, (1, 2.4), (1, 2.4)),
    "coded": (0.14, (1, 2.4), (1, 2.4)),
    "sensor": (0.47, (0.7, 2.5), (2.5, 12)),
    "mosaic": (0.27, (2, 6), (7, 24)),
}
MAX_INSTANTS_PER_HALF = 4


class Shot(NamedTuple):
    """What a camera recorded, and each frame's two clean halves in unrounded grey levels."""

    captured: list[Frame]
    truth: list[tuple[Frame, Frame]]


def film(seed: int, frames: int, harsh: bool = False) -> Shot:
    """The scene and the camera of one seed. A `harsh` scene has true blacks."""
    random = np.random.default_rng(seed)
    kind = random.choice(list(KINDS), p=[share for share, *_ in KINDS.values()])
    _, light_range, heavy_range = KINDS[kind]
    level = spread(random, *(light_range if random.random() < 0.4 else heavy_range))
    gamma, grey = random.uniform(1.8, 2.6), random.random() < 0.2
    scene, light_noise = Shapes(random, harsh, level / SPAN), kind == "sensor" and level < 2.5
    light = _half_exposures(random, scene, frames)
    if grey:
        light = light.mean(axis=-1, keepdims=True).repeat(3, axis=-1)
    lift = spread(random, 0.001, 0.06) * (not harsh)
    sharpening = random.uniform(0, 1) * (random.random() < 0.4)

    def develop(light: np.ndarray) -> np.ndarray:
        values = lift + (1 - lift) * np.clip(light, 0, 1) ** np.float32(1 / gamma)
        return _stacked(from_unit_rgb(_sharpened(values, sharpening), DEEP)) / np.float32(FINER)

    # Frames are kept as I420: luma's rows, and then both chroma planes.
    clean = np.array([develop((first + second) / 2) for first, second in light])
    details = np.array([develop(first) - develop(second) for first, second in light]) / 2
    if kind == "mosaic":  # such cameras have soft lenses, and demosaicing softens further
        lens = random.uniform(0.3, 1.7)
        clean[:, :SIDE] = [cv2.GaussianBlur(each, (0, 0), lens) for each in clean[:, :SIDE]]
    if random.random() < (0.55 if kind == "clean" else 0.1):
        _ripple(random, clean[:, :SIDE])
    if random.random() < {"clean": 0.8, "coded": 0.3}.get(kind, 0.4 * light_noise):
        clean = _finished(random, clean)
    seen = clean.copy()
    if kind in ("sensor", "mosaic"):
        noise = (_sensor_noise if kind == "sensor" else _mosaic_noise)(random, clean, level, gamma)
        seen[:, : SIDE if grey else None] += noise[:, : SIDE if grey else None]
    if random.random() < 0.06:  # a privacy mask, or a bar
        top, left = random.integers(SIDE - 20, size=2)
        mask = np.s_[:, top : min(top + 60, SIDE), left : left + 70]
        seen[mask] = clean[mask] = (BLACK, 128)[top % 2]
        details[mask] = 0
    if random.random() < 0.15:  # full range
        for video in (seen, clean):
            video[:, :SIDE] = (video[:, :SIDE] - BLACK) * (255 / SPAN)
    recorded = to_samples(seen, 255)
    if kind == "coded":
        recorded = _coded(random, recorded, 12, crfs=(26, 37))
    elif kind != "clean" and random.random() < (0.25 if light_noise or scene.sky else 0.6):
        recorded = _coded(random, recorded, level)
    pairs = zip(clean.clip(0, 255), details, strict=True)
    truth = [(_planes(whole + detail), _planes(whole - detail)) for whole, detail in pairs]
    return Shot([_planes(each) for each in recorded], truth)


def _half_exposures(random: Generator, scene: Shapes, frames: int) -> np.ndarray:
    """The light through some shutter, of shape (frames, 2, SIDE, SIDE, 3)."""
    shutter = 1 if random.random() < 0.5 else random.uniform(0.02, 1)
    instants = min(int(scene.pace * shutter / 1.5) + 1, MAX_INSTANTS_PER_HALF)
    within = shutter * ((np.arange(2 * instants) + 0.5) / (2 * instants) - 0.5)
    flicker, mains = (random.random() < 0.15) * spread(random, 0.005, 0.1), random.uniform(0.05, 6)
    light = [
        exposure(scene, time + half, (SIDE, SIDE)) * np.float32(1 + flicker * np.sin(mains * time))
        for time in np.arange(frames) - frames // 2
        for half in np.split(within, 2)
    ]
    return np.reshape(light, (frames, 2, SIDE, SIDE, 3))


def _grain(random: Generator, shape: tuple[int, ...], size: float) -> np.ndarray:
    """Frames of noise with a deviation of one, blurred by `size` pixels."""
    white = random.standard_normal(shape, np.float32)
    soft = np.array([cv2.GaussianBlur(each, (0, 0), size) for each in white]) if size else white
    return soft / soft.std()


def _lingering(noise: np.ndarray, memory: np.ndarray | float) -> np.ndarray:
    """Noise of which each frame keeps a share, as under a camera's own temporal filter."""
    for at in range(1, len(noise)):
        noise[at] = memory * noise[at - 1] + np.sqrt(1 - np.square(memory)) * noise[at]
    return noise


def _busy(luma: np.ndarray) -> np.ndarray:
    """How much fine detail there is around each pixel, in grey levels."""
    return np.array([cv2.blur(np.abs(cv2.Laplacian(each, -1)), (7, 7)) for each in luma])


def _patches(random: Generator, frames: int) -> np.ndarray:
    """A gain of about one that comes and goes in patches, as denoisers and codecs leave noise."""
    knots = random.standard_normal((frames, *[random.integers(5, 24)] * 2), np.float32)
    patches = [cv2.resize(each, (SIDE, SIDE)) for each in _lingering(knots, random.random())]
    return np.exp(random.uniform(0, 0.7) * np.array(patches))


def _ripple(random: Generator, luma: np.ndarray) -> None:
    """Move every part of a picture by a fraction of a pixel, as foliage, water and rain do."""
    side, memory = round(spread(random, 3, 48)), random.uniform(0, 0.8)
    knots = _lingering(random.standard_normal((len(luma), side, side, 3), np.float32), memory)
    reach, glint = spread(random, 0.08, 0.9), spread(random, 0.005, 0.05) * random.integers(2)
    where = cv2.resize(random.uniform(0, 2, (3, 3, 1)).astype("f"), (SIDE, SIDE)).clip(0, 1)
    for picture, each in zip(luma, knots, strict=True):
        field = cv2.resize(each, (SIDE, SIDE), interpolation=cv2.INTER_CUBIC) * where[..., None]
        places = pixel_grid(SIDE, SIDE) + np.float32(reach) * field[..., :2]
        moved = cv2.remap(picture, places, None, cv2.INTER_CUBIC, None, cv2.BORDER_REFLECT)
        picture[:] = moved + (moved - BLACK) * glint * field[..., 2]


def _finished(random: Generator, clean: np.ndarray) -> np.ndarray:
    """Even clean video has faint temporal noise, which belongs to the picture."""
    if random.random() < 0.45:
        clean = _coded(random, to_samples(clean, 255), 1, codec="mjpeg").astype(np.float32)
    luma = clean[:, :SIDE]
    amount = random.random() + np.minimum(_busy(luma) * random.uniform(0, 0.15), 3)
    grain = _lingering(_grain(random, luma.shape, random.uniform(0.55, 1)), random.uniform(0, 0.6))
    luma += amount * grain * np.sqrt(_patches(random, len(luma)))
    return clean


def _sensor_noise(random: Generator, clean: np.ndarray, level: float, gamma: float) -> np.ndarray:
    """Shot and read noise in light, or even noise after the gamma. `level` is that at mid-grey."""
    noise = _grain(
        random, clean.shape, random.uniform(0.4, 1.1) * (random.random() < min(level / 15, 0.3))
    )
    if random.random() < (0.5 if level < 2.5 else 0.25):
        return level * noise
    light = np.maximum((clean[:, :SIDE] - BLACK) / SPAN, 0) ** gamma
    # At mid-grey the light is 0.2.
    deviation, read = level / SPAN * gamma * 0.2 ** (1 - 1 / gamma), spread(random, 0.02, 0.6)
    light += deviation * np.sqrt(light / 0.2 + read**2) * noise[:, :SIDE]
    luma = BLACK + SPAN * np.clip(light, 0, 1) ** (1 / gamma) - clean[:, :SIDE]
    return np.hstack([luma, noise[:, SIDE:] * level * spread(random, 0.2, 1.3)])


def _mosaic_noise(random: Generator, clean: np.ndarray, level: float, _: float) -> np.ndarray:
    """Noise that came through a Bayer mosaic, a camera's filters, and its tone curve."""
    blur, sharpening = random.uniform(0.3, 1.3), random.uniform(0, 3)
    blotches = spread(random, 0.4, 3)
    lumas, colours = [], []
    for raw in random.normal(2**15, 2**11, (len(clean), SIDE, SIDE)).astype(np.uint16):
        rgb = cv2.cvtColor(raw, cv2.COLOR_BayerRG2RGB_EA) / np.float32(2**11) - 16
        luma, *chroma = cv2.split(
            cv2.cvtColor(rgb, cv2.COLOR_RGB2YUV) - np.array([0, 0.5, 0.5], "f")
        )
        lumas.append(_sharpened(cv2.GaussianBlur(luma, (0, 0), blur), sharpening))
        colours.append([cv2.GaussianBlur(each, (0, 0), blotches)[::2, ::2] for each in chroma])
    memory = random.uniform(0, 0.8) * (random.random() < 0.6)
    fine, colour = (_lingering(np.array(v) / np.std(v), memory) for v in (lumas, colours))
    tone = np.clip((clean[:, :SIDE] - BLACK) / 70, 0.03, 1.5) ** random.uniform(0.1, 0.8)
    # A camera's denoiser flattens the weak noise, and leaves the strong and that near edges.
    edges = _busy(clean[:, :SIDE]) + level / 8
    fine *= np.sqrt(edges / edges.mean()).clip(0.5, 2) ** random.random() * _patches(
        random, len(fine)
    )
    fine *= np.array([cv2.blur(each * each, (5, 5)) for each in fine]).clip(0, 1) ** random.uniform(
        0, 0.6
    )
    fine *= level * tone
    luma = np.clip(clean[:, :SIDE] + fine, BLACK, BLACK + SPAN) - clean[:, :SIDE]
    colour *= level * spread(random, 0.15, 1) * tone[:, None, ::2, ::2]
    return np.hstack([luma, colour.reshape(len(clean), -1, SIDE)])


def _coded(
    random: Generator,
    frames: np.ndarray,
    level: float,
    codec: str = "",
    crfs: tuple[int, int] = (17, 33),
) -> np.ndarray:
    """Through H.264, MPEG-4 or JPEG, often with key frames. A high noise `level` costs quality."""
    name = codec or str(random.choice(["libx264", "mpeg4", "mjpeg"], p=[0.78, 0.1, 0.12]))
    encoder = cast(av.VideoCodecContext, av.CodecContext.create(name, "w"))
    encoder.width, encoder.height, encoder.thread_count = SIDE, SIDE, 1
    encoder.pix_fmt = "yuvj420p" if name == "mjpeg" else "yuv420p"
    encoder.framerate = Fraction(int(random.choice([15, 30])))
    encoder.time_base = 1 / encoder.framerate
    if name == "libx264" and random.random() < 0.5:
        encoder.options = {"crf": f"{random.uniform(crfs[0], crfs[1] - 4):.1f}"}
    elif name == "libx264":  # as a camera codes
        encoder.gop_size, encoder.max_b_frames = int(random.integers(6, 24)), 0
        preset = str(random.choice(["superfast", "veryfast"]))
        encoder.options = {"crf": f"{random.uniform(*crfs):.1f}", "preset": preset}
    else:
        step = str(random.integers(2, 6 + int(level // 1.2)))
        encoder.options = {"qmin": step, "qmax": step}
    packets = []
    for number, frame in enumerate(frames):
        picture = av.VideoFrame.from_ndarray(frame, encoder.pix_fmt)
        picture.pts = number
        packets += encoder.encode(picture)
    decoder = cast(av.VideoCodecContext, av.CodecContext.create(name.replace("libx", "h"), "r"))
    decoder.thread_count = 1
    coded = [*packets, *encoder.encode(None), None]
    return np.array([each.to_ndarray() for packet in coded for each in decoder.decode(packet)])


def _sharpened(picture: np.ndarray, amount: float) -> np.ndarray:
    return picture + amount * (picture - cv2.GaussianBlur(picture, (0, 0), 1.2))


def _stacked(frame: Frame) -> np.ndarray:
    return np.concatenate([plane.ravel() for plane in frame]).reshape(-1, SIDE)


def _planes(stacked: np.ndarray) -> Frame:
    return stacked[:SIDE], *stacked[SIDE:].reshape(2, SIDE // 2, -1)
