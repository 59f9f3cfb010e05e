import re
import subprocess

import imageio_ffmpeg
import pytest

from fetlab.coding.bitstream import h264, nal
from fetlab.lab.measure.metrics import psnr
from fetlab.runtime.errors import FetlabError


def slice_qps(data, bit_depth):
    """The QPs as a separate ffmpeg reads them from the slice headers."""
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-f", "h264", "-i", "pipe:", "-c", "copy"]
    command += ["-bsf:v", "trace_headers", "-f", "null", "-"]
    trace = subprocess.run(command, input=data, capture_output=True, check=True).stderr.decode()
    assert f"= {bit_depth - 8}" in re.search(r"bit_depth_luma_minus8.*", trace)[0]
    base = 26 + int(re.search(r"pic_init_qp_minus26.*= (-?\d+)", trace)[1])
    return [base + int(delta) for delta in re.findall(r"slice_qp_delta.*= (-?\d+)", trace)]


@pytest.mark.parametrize("bit_depth", [8, 10])
@pytest.mark.parametrize(
    "qps", [[22, 37, 27, 42], [51, 0, 51, 1, 30, 30], [0, 0], [40], [20, 45] * 30]
)
def test_every_slice_has_exactly_its_qp(make_clip, qps, bit_depth):
    clip = make_clip(len(qps), bit_depth=bit_depth)
    pictures = h264.encode_with_qps(list(clip), qps, clip.info)
    assert slice_qps(b"".join(picture.data for picture in pictures), bit_depth) == qps


@pytest.mark.parametrize("chroma", ["420", "422", "444", "grey"])
@pytest.mark.parametrize("bit_depth", [8, 10])
def test_every_layout_comes_back(make_clip, chroma, bit_depth):
    clip = make_clip(3, 50, 34, chroma=chroma, bit_depth=bit_depth)
    pictures = h264.encode_with_qps(list(clip), [10] * 3, clip.info)
    decoded = h264.decode([picture.data for picture in pictures], clip.info)
    for result, source in zip(decoded, clip, strict=True):
        for a, b in zip(result, source, strict=True):
            assert 45 < psnr(a, b, clip.info.peak) < 70


def test_no_banner_and_the_same_parameter_sets_at_any_qp(clip):
    firsts = [h264.encode_with_qps(list(clip), [qp] * 8, clip.info)[0].data for qp in (0, 51)]
    assert [nal.kind(unit) for unit in nal.split(firsts[0])] == [nal.SPS, nal.PPS, nal.IDR_SLICE]
    assert len({nal.only(data, nal.PARAMETER_SETS) for data in firsts}) == 1


def test_frames_of_another_size_are_refused(clip, make_clip):
    pictures = h264.encode_with_qps(list(clip), [30] * 8, clip.info)
    with pytest.raises(FetlabError, match="wrong size"):
        h264.decode([picture.data for picture in pictures], make_clip(1, 32, 32).info)
