"""Table II of the STAR paper, as its authors report it. None of these figures is ours."""

import re

METHODS = ("3drs", "mci4", "mci", "obmc", "aobmc", "star")

FORMATS = {
    (176, 144): "QCIF",
    (352, 288): "CIF",
    (704, 576): "4CIF",
    (720, 576): "4CIF",
    (1280, 720): "720p",
}

# Mean luma PSNR in dB over 50 rebuilt frames, in the order of `METHODS`.
TABLE_II = {
    ("Mobile", "QCIF"): (33.170, 33.472, 33.360, 33.791, 34.251, 36.192),
    ("Foreman", "QCIF"): (34.051, 37.721, 38.600, 38.756, 38.778, 39.666),
    ("City", "CIF"): (25.987, 32.603, 33.940, 34.353, 34.562, 34.833),
    ("Flower", "CIF"): (19.779, 30.571, 31.530, 31.986, 31.890, 33.354),
    ("Mobile", "CIF"): (25.310, 26.778, 27.460, 28.164, 28.738, 29.487),
    ("Tempete", "CIF"): (30.046, 30.210, 30.400, 30.603, 30.741, 30.861),
    ("Bus", "CIF"): (18.778, 25.801, 26.132, 26.684, 26.999, 27.269),
    ("City", "4CIF"): (26.269, 28.516, 28.226, 28.864, 28.923, 30.132),
    ("Flower", "4CIF"): (18.495, 28.292, 28.160, 28.473, 28.521, 28.704),
    ("Mobile", "4CIF"): (20.724, 25.475, 25.822, 26.220, 26.365, 26.747),
    ("Spincalendar", "720p"): (25.858, 26.971, 27.630, 28.241, 28.281, 29.512),
    ("Sheriff", "720p"): (37.352, 37.798, 37.946, 38.149, 38.166, 38.081),
    ("City", "720p"): (30.554, 30.019, 30.267, 30.563, 30.639, 31.664),
}


def published_rows() -> list[dict]:
    """The whole table."""
    return [_row(*key) for key in TABLE_II]


def published_row(name: str, size: tuple[int, int]) -> dict | None:
    """The row for a clip, if a word of its name and its (width, height) are a listed sequence's."""
    for word in re.findall("[a-z]+", name.lower()):
        key = word.capitalize(), FORMATS.get(size, "")
        if key in TABLE_II:
            return _row(*key)
    return None


def _row(sequence: str, size: str) -> dict:
    scores = dict(zip(METHODS, TABLE_II[sequence, size], strict=True))
    return {"clip": f"{sequence} {size} (published)", **scores}
