"""Fixtures shared by all tests."""

import subprocess
from fractions import Fraction
from pathlib import Path

import cv2
import imageio_ffmpeg
import numpy as np
import pytest

from fetlab.video.clip import Clip
from fetlab.video.frames import StreamInfo, to_samples


def pytest_collection_modifyitems(items):
    """The installs take the longest, so they start first when tests run side by side."""
    items.sort(key=lambda item: item.path.name != "test_installs.py")


def moving_texture(frames=8, width=64, height=48, velocity=(1.0, 0.5), seed=0, **facts):
    """A seeded texture sliding by `velocity` (x, y) pixels a frame; `facts` go to StreamInfo."""
    info = StreamInfo(width, height, **{"rate": Fraction(10), **facts})
    rng = np.random.default_rng(seed)
    planes = []
    for (rows, columns), contrast in zip(info.plane_shapes, (0.14, 0.04, 0.04), strict=False):
        noise = rng.standard_normal((rows + 128, columns + 128)).astype(np.float32)
        texture = sum(cv2.GaussianBlur(noise, (0, 0), sigma) * sigma for sigma in (1.5, 5))
        texture = (0.5 + contrast * texture / texture.std()) * info.peak
        step_x, step_y = velocity[0] * columns / width, velocity[1] * rows / height
        moved = [
            cv2.warpAffine(
                texture,
                np.array([[1, 0, step_x * t - 64], [0, 1, step_y * t - 64]], float),
                (columns, rows),
                flags=cv2.INTER_CUBIC,
                borderMode=cv2.BORDER_REFLECT,
            )
            for t in range(frames)
        ]
        planes.append(to_samples(np.stack(moved), info.peak))
    return Clip(tuple(planes), info)


@pytest.fixture(scope="session")
def make_clip():
    """`moving_texture`, for clips of other lengths, sizes, speeds and layouts."""
    return moving_texture


@pytest.fixture
def clip():
    """Eight 64x48 frames of moving texture, 8-bit 4:2:0 at 10 fps."""
    return moving_texture()


@pytest.fixture
def ffmpeg(tmp_path, monkeypatch):
    """Run plain ffmpeg on a line of arguments, in an empty working folder; returns its output."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        command = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", "-y", "-nostdin", *line.split()]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout

    return run


@pytest.fixture
def files():
    """Lists the working folder, hidden files included."""
    return lambda: sorted(path.name for path in Path().iterdir())


@pytest.fixture
def film(ffmpeg):
    """Make a file of ffmpeg's test pattern; `options` may add inputs and set codecs."""

    def make(name, options="", size="64x48", rate=10, seconds=1):
        ffmpeg(f"-f lavfi -i testsrc2=size={size}:rate={rate}:duration={seconds} {options} {name}")
        return name

    return make


@pytest.fixture
def exact_remap(monkeypatch):
    """OpenCV 4 rounds positions to 1/32 of a pixel, which is too coarse for a reference."""
    remap = cv2.remap

    def cubic(distance):
        near = (1.25 * distance - 2.25) * distance**2 + 1
        return np.where(distance < 1, near, -0.75 * (distance - 1) * (distance - 2) ** 2)

    def exact(image, places, other, interpolation, **options):
        if interpolation != cv2.INTER_CUBIC or image.ndim != 2:
            return remap(image, places, other, interpolation, **options)
        taps = np.floor(places)[..., None] + np.arange(-1, 3)
        across, down = np.moveaxis(cubic(np.abs(taps - places[..., None])), -2, 0)
        x, y = (taps[..., k, :].clip(0, image.shape[1 - k] - 1).astype(int) for k in (0, 1))
        near = image[y[..., None], x[..., None, :]]
        return np.einsum("...yx,...y,...x", near, down, across).astype(image.dtype)

    monkeypatch.setattr(cv2, "remap", exact)
