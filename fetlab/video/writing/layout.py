"""The layout of samples in which frames are stored, with a notice of each change."""

from dataclasses import replace

from fetlab.video.codecs import FFV1, H264, PRORES, VP9, Codec
from fetlab.video.convert import without_rgb
from fetlab.video.formats import FOLDER, GIF, JPEG, PNG, TIFF, YUV, Encoding
from fetlab.video.frames import UNSPECIFIED, StreamInfo
from fetlab.video.notices import notice

# Twice a rate's numerator or denominator must fit the 31 bits of an MP4's clock.
MAX_RATE_TERM = 1 << 29
# The code points that players assume of untagged video, and those that they show as sRGB.
ASSUMED_TAGS = {UNSPECIFIED, 5, 6}
SCREEN_TAGS = {*ASSUMED_TAGS, 1, 13}


def stored_layout(info: StreamInfo, encoding: Encoding) -> StreamInfo:
    """The nearest layout that an output takes."""
    target, codec = encoding.format, encoding.codec
    if info.pixel_size and target is not TIFF:
        notice(f"the pixel size is dropped: {target.name} holds none; .tif does")
    if target.muxer in ("matroska", "webm") and info.rate > 1000:
        notice(
            f"{target.name} counts whole milliseconds, so at {float(info.rate):g} fps frames share "
            "timestamps and other programs may drop some; .mov and .avi count finer"
        )
    if target in (FOLDER, GIF, TIFF, PNG, JPEG):
        if {info.primaries, info.transfer} - SCREEN_TAGS:
            notice(f"the colour tags are dropped: {target.name} is shown as sRGB")
        if info.pixel_shape != 1:
            notice(f"the pixels' shape is dropped: {target.name} has square ones")
        # With --compatible, pictures have 8 bits whatever their planes have.
        return replace(info, rgb_depth=8, scale=None) if encoding.compatible else info
    tags = {info.matrix, info.primaries, info.transfer}
    if tags - ASSUMED_TAGS and not ("colour tags" in target.holds or info.rgb_depth):
        notice(f"the colour tags are dropped: {target.name} holds none; .mkv and .mp4 do")
    if codec and codec is not FFV1:
        grey_as_colour = replace(info, chroma="420") if info.chroma == "grey" else info
        return player_layout(grey_as_colour, codec, encoding.compatible)
    if info.rgb_depth and "colour tags" not in target.holds and (encoding.compatible or not codec):
        if not encoding.compatible:
            notice(f"RGB is converted to YUV 4:4:4: {target.name} holds no RGB; .mkv does")
        info = replace(without_rgb(info), matrix=UNSPECIFIED)
    if encoding.compatible:
        return _compatible(info)
    if (info.chroma, info.bit_depth) == ("grey", 14) and not codec and target is not YUV:
        notice("14-bit grey becomes 16-bit in Y4M")
        return replace(info, bit_depth=16)
    # FFmpeg has no layouts with alpha at these depths.
    unheld = info.alpha and not info.rgb_depth and info.bit_depth in (12, 14)
    return replace(info, bit_depth=16) if unheld else info


def player_layout(info: StreamInfo, codec: Codec = H264, compatible: bool = False) -> StreamInfo:
    """The nearest layout that a lossy codec takes."""
    target = _compatible(info) if compatible else _coded_samples(info, codec)
    deep = codec is H264 and target.bit_depth > 8
    if codec is not PRORES and (deep or target.chroma != "420"):
        chroma = "grey" if target.chroma == "grey" else ":".join(target.chroma)
        notice(
            f"many players cannot show {target.bit_depth}-bit {chroma} {codec.name}; "
            "--compatible writes 8-bit 4:2:0"
        )
    if max(info.rate.as_integer_ratio()) > MAX_RATE_TERM:
        rate = info.rate.limit_denominator(min(MAX_RATE_TERM // info.rate, MAX_RATE_TERM) or 1)
        notice(f"{info.rate} fps is rounded to {rate}: the file's clock holds no finer fraction")
        target = replace(target, rate=rate)
    size = info.width, info.height
    width, height = (max(side + side % 2, codec.min_size) for side in size)
    if (width, height) != size:
        need = "even sizes" if min(size) + 1 >= codec.min_size else f"{codec.min_size} or more"
        notice(f"{info.width}x{info.height} is padded to {width}x{height}: the codec needs {need}")
    return replace(target, width=width, height=height)


def _compatible(info: StreamInfo) -> StreamInfo:
    return replace(without_rgb(info), chroma="420", bit_depth=8, full_range=False)


def _coded_samples(info: StreamInfo, codec: Codec) -> StreamInfo:
    chromas, depths = codec.chromas, codec.depths
    if info.alpha:
        chromas, depths = (("420",), (8,)) if codec is VP9 else (("444",), depths)
    if info.rgb_depth:
        chroma = "444" if codec is PRORES else "420"
        notice(f"RGB is converted to YUV {':'.join(chroma)}")
        info = replace(without_rgb(info), chroma=chroma)
    if info.chroma not in chromas and (info.chroma, codec) != ("grey", H264):
        if info.chroma != "grey" and info.chroma > chromas[0]:
            notice(f"{':'.join(info.chroma)} chroma becomes {':'.join(chromas[0])} in {codec.name}")
        info = replace(info, chroma=chromas[0])
    if info.bit_depth not in depths:
        if info.bit_depth > 8:
            notice(f"{info.bit_depth}-bit samples become {depths[-1]}-bit; .mkv keeps any depth")
        info = replace(info, bit_depth=depths[-1])
    # ProRes has no flag for the full range.
    return replace(info, full_range=False) if codec is PRORES else info
