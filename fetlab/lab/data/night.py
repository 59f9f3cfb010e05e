"""Clean footage as a night camera would have recorded it, and the baseline that denoises it."""

import subprocess
import tempfile
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import imageio_ffmpeg
import numpy as np
from scipy import ndimage

from fetlab.lab.data.datasets import expose
from fetlab.video.clip import Clip, write_clip
from fetlab.video.frames import StreamInfo, to_samples
from fetlab.video.reading.reader import read_clip

GAMMA = 2.2
BLACK, SPAN = 16, 219
RATE = Fraction(15)
# The best of six settings of ffmpeg's hqdn3d, nlmeans, atadenoise and fftdnoiz on `ORDINARY`
# captures. Its sigma must be set by hand, and goes with the noise.
FFTDNOIZ = "fftdnoiz=sigma={}:prev=1:next=1"


class Camera(NamedTuple):
    """Electrons at white, read noise as a share of white, chroma's noise, grain size, and codec."""

    full_well: float
    read_noise: float
    chroma_noise: float
    grain: float
    codec: str


# About 4 grey levels of noise, and 7 in deep shadow.
ORDINARY = Camera(750, 1e-3, 2, 0, "-c:v libx264 -crf 23")
# Twice the noise, in clumps, and an older codec.
CHEAP = Camera(200, 4e-3, 5, 0.7, "-c:v mpeg4 -q:v 4")


def film_at_night(truth: Clip, camera: Camera = ORDINARY) -> Clip:
    """Pairs of 8-bit frames added as light, with sensor noise, then gamma, then a codec."""
    clean, random = expose(truth), np.random.default_rng(0)
    light = np.clip((truth.luma[: 2 * len(clean)] - np.float32(BLACK)) / SPAN, 0, 1) ** GAMMA
    light = (light[::2] + light[1::2]) / 2
    noise = ndimage.gaussian_filter(random.normal(size=light.shape), camera.grain, axes=(1, 2))
    light += noise / noise.std() * np.sqrt(light / camera.full_well + camera.read_noise**2)
    luma = BLACK + SPAN * np.clip(light, 0, 1) ** (1 / GAMMA)
    chroma = (random.normal(plane, camera.chroma_noise) for plane in clean.planes[1:])
    sensed = Clip(tuple(to_samples(plane, 255) for plane in (luma, *chroma)), clean.info)
    return _through_ffmpeg(sensed, f"{camera.codec} -threads 1", "camera.mp4")


def with_noise(clip: Clip, deviation: float = 4) -> Clip:
    """A clip with white noise of so many grey levels out of 255 on every plane."""
    random, peak = np.random.default_rng(0), clip.info.peak
    scale = deviation * peak / 255
    noisy = (plane + scale * random.standard_normal(plane.shape, "f") for plane in clip.planes)
    return Clip(tuple(to_samples(plane, peak) for plane in noisy), clip.info)


def fftdnoiz(clip: Clip, sigma: float = 12) -> Clip:
    """A clip after the strongest of ffmpeg's denoisers."""
    return _through_ffmpeg(clip, f"-vf {FFTDNOIZ.format(sigma)}", "denoised.y4m")


def _through_ffmpeg(clip: Clip, options: str, name: str) -> Clip:
    # x264's CRF depends on the frame rate, so every clip is filmed at the same one.
    plain = StreamInfo(clip.info.width, clip.info.height, RATE)
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.y4m"), Path(folder, name)
        write_clip(Clip(clip.planes, plain), source)
        command = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", "-nostdin", "-i", str(source)]
        subprocess.run([*command, *options.split(), str(target)], check=True)
        return Clip(read_clip(target).planes, clip.info)
