"""Balls on known paths, drawn here so that the ground truth is exact."""

import csv
from fractions import Fraction

import cv2
import numpy as np
import pytest

import fetlab
from fetlab.layers.sweeps import sweep, swept
from fetlab.video.frames import StreamInfo, to_samples

WIDTH, HEIGHT, FRAMES, INSTANTS = 192, 96, 8, 16


def thrown(t):
    return 22 + 20 * t, 60 - 9 * t + 1.2 * t * t


def bounced(t):
    return 22 + 20 * t, 80 - 14 * abs(t - 3.7)


def crossing(t):
    return 170 - 19 * t, 22 + 6 * t


def entering(t):
    return -40 + 24 * t, 50 + t


@pytest.fixture(scope="module")
def film(make_clip):
    backdrop = make_clip(1, WIDTH + 64, HEIGHT).luma[0].astype(np.float32) * 0.6
    y, x = np.mgrid[:HEIGHT, :WIDTH]

    def instant(paths, time, pan):
        shift = np.array([[1, 0, -24 - pan * time], [0, 1, 0]])
        picture = cv2.warpAffine(backdrop, shift, (WIDTH, HEIGHT), flags=cv2.INTER_CUBIC)
        for path, shade in zip(paths, (225, 20), strict=False):
            cover = np.clip(6.5 - np.hypot(x - path(time)[0], y - path(time)[1]), 0, 1)
            picture = picture + cover * (shade - picture)
        return picture

    def film(*paths, factor=1, shutter=1, pan=0, gamma=1, count=FRAMES):
        times = (np.arange(count * factor) + 0.5) / factor - 0.5
        within = min(shutter, 1 / factor) * ((np.arange(INSTANTS) + 0.5) / INSTANTS - 0.5)
        light = [np.mean([instant(paths, t + d, pan) ** gamma for d in within], 0) for t in times]
        return to_samples(np.array(light) ** (1 / gamma), 255)

    return film


def error(result, truth):
    return np.sqrt(np.mean((result - truth.astype(float)) ** 2))


def misses(rows, path, factor):
    times = [(row["frame"] + 0.5) / factor - 0.5 for row in rows]
    return np.hypot(*(np.array([[row["x"], row["y"]] for row in rows]) - list(map(path, times))).T)


def test_sweeping_back_is_the_transpose():
    random = np.random.default_rng(0)
    sprite, picture = (random.random((*shape, 4), np.float32) for shape in ((15, 15), (30, 40)))
    sprite *= np.pad(np.ones((7, 7, 1), np.float32), ((4, 4), (4, 4), (0, 0)))
    poses = np.array([[10.3, 12.6, 0], [14.1, 13.2, 0.05], [20.7, 15.4, 0.9]], np.float32)
    sweep(back := np.zeros_like(sprite), poses, picture, True)
    assert (swept(sprite, poses, picture.shape) * picture).sum() == pytest.approx(
        (sprite * back).sum(), rel=1e-4
    )


@pytest.mark.parametrize(
    ("paths", "camera"),
    [
        ([thrown], {}),
        ([thrown], {"shutter": 0.25}),
        ([thrown], {"pan": 2}),
        ([thrown], {"gamma": 2.2}),
        ([bounced], {}),
        ([entering], {}),
        ([thrown, crossing], {}),
    ],
    ids=["plain", "short shutter", "pan", "light", "bounce", "entering", "two"],
)
def test_a_streak_becomes_a_ball_on_its_path(film, paths, camera):
    captured, truth, rows = film(*paths, **camera), film(*paths, factor=4, **camera), []
    options = {"factor": 4, "shutter": 360 * camera.get("shutter", 1)}
    result = fetlab.superresolve(captured, tracks=rows, **options)
    assert error(result, truth) < 0.5 * error(
        fetlab.superresolve(captured, preset="fast", **options), truth
    )
    assert len({row["object"] for row in rows}) == len(paths)
    for number in range(len(paths)):
        own = [row for row in rows if row["object"] == number]
        assert min(np.sqrt(np.mean(misses(own, path, 4) ** 2)) for path in paths) < 0.5


@pytest.mark.parametrize(
    ("degrees", "gamma"), [(90, 1), (150, 1), (180, 1), (180, 2.2), (240, 1), (270, 2.2), (360, 1)]
)
def test_one_small_ball_shows_the_shutter_angle(film, degrees, gamma):
    line = fetlab.enhance(film(thrown, shutter=degrees / 360, gamma=gamma), dry_run=True)
    verb, _, told = line.partition("Same as: ")[2].partition(" --shutter ")
    assert verb == "fetlab superresolve IN OUT"
    # This camera's power law starts at zero and the model's at black, which may cost one step.
    assert int(told or 360) == pytest.approx(degrees, abs=15 * (gamma != 1))


def test_a_ball_without_blur_is_interpolated(film):
    assert fetlab.enhance(film(thrown, shutter=0.01), dry_run=True).endswith("interpolate IN OUT")


def test_the_measured_angle_gives_the_frames_of_the_true_one(film):
    captured = film(thrown, shutter=0.5)
    auto, told = (fetlab.superresolve(captured, shutter=angle) for angle in ("auto", 180))
    np.testing.assert_array_equal(auto, told)


@pytest.mark.parametrize("factor", [2, 3])
def test_the_exposures_average_back_in_coded_values(film, factor):
    captured = film(thrown)
    result = fetlab.superresolve(captured, factor=factor).reshape(FRAMES, factor, HEIGHT, WIDTH)
    np.testing.assert_array_equal(result.mean(axis=1), captured)


def test_a_coloured_ball_keeps_its_colour_under_a_camera_that_adds_light(film):
    y, x = np.mgrid[:HEIGHT, :WIDTH]
    across, down = thrown((np.arange(16 * FRAMES)[:, None, None] + 0.5) / 16 - 0.5)
    cover = np.clip(8.5 - np.hypot(x - across, y - down), 0, 1)[..., None]
    light = cover * (0.9, 0.4, 0.1) + (1 - cover) * (film(count=1)[..., None] / 255) ** 2.2

    def exposed(factor):
        means = light.reshape(FRAMES * factor, -1, HEIGHT, WIDTH, 3).mean(axis=1)
        return to_samples(255 * means ** (1 / 2.2), 255)

    inside = cover.reshape(FRAMES * 4, -1, HEIGHT, WIDTH).min(axis=1) > 0.99
    made, true = (
        each[inside].mean(0) for each in (fetlab.superresolve(exposed(1), factor=4), exposed(4))
    )
    assert np.abs(made - true).max() < 4


def test_under_a_real_camera_they_average_back_in_light(film):
    captured = film(thrown, gamma=2.2)
    result = fetlab.superresolve(captured, factor=4).reshape(FRAMES, 4, HEIGHT, WIDTH)
    in_light = (result.astype(float) ** 2.2).mean(axis=1) ** (1 / 2.2)
    assert np.abs(in_light - captured).max() < 2 < np.abs(result.mean(axis=1) - captured).max()


def test_interpolate_moves_a_ball_that_jumps_and_keeps_the_originals(film):
    captured = film(thrown, shutter=0.01)
    midway = film(lambda t: thrown(t + 0.5), shutter=0.01)
    result = fetlab.interpolate(captured)
    np.testing.assert_array_equal(result[::2], captured)
    assert error(result[1:-1:2], midway[:-1]) < 1


@pytest.mark.parametrize("kind", ["smoke", "flicker", "pan"])
def test_what_is_no_object_is_left_to_the_flow(film, kind, caplog):
    video, rows = film(pan=3 * (kind == "pan")).astype(float), []
    random = np.random.default_rng(0)
    for frame in video:
        if kind == "smoke":
            frame[20:70, 60:130] += 200 * cv2.GaussianBlur(random.normal(size=(50, 70)), (0, 0), 3)
        elif kind == "flicker":
            frame[40:52, 90:102] += random.uniform(-60, 60)
    fetlab.superresolve(to_samples(video, 255), tracks=rows)
    assert rows == []
    assert "no fast object was found" in caplog.text


def test_the_file_has_one_object_across_excerpts_in_the_pixels_that_a_player_shows(film, tmp_path):
    info = StreamInfo(WIDTH, HEIGHT, Fraction(10), "grey", rotation=90)
    clip, table = fetlab.Clip((film(thrown),), info), tmp_path / "tracks.csv"
    fetlab.superresolve(clip, tracks=table, window=8)
    with table.open() as file:
        rows = [{name: float(value) for name, value in row.items()} for row in csv.DictReader(file)]
    assert list(rows[0]) == ["object", "frame", "seconds", "x", "y"]
    assert [(row["object"], row["frame"]) for row in rows] == [(0, k) for k in range(16)]
    assert rows[3]["seconds"] == 0.15
    assert misses(rows, lambda t: (thrown(t)[1], WIDTH - 1 - thrown(t)[0]), 2).mean() < 0.5
    with pytest.raises(fetlab.FetlabError, match="exists"):
        fetlab.superresolve(clip, tracks=table)


@pytest.mark.parametrize("options", [{"preset": "fast"}, {"method": "linear"}])
def test_tracks_are_refused_where_no_layers_are_fitted(clip, options):
    with pytest.raises(fetlab.FetlabError, match="--tracks needs"):
        fetlab.superresolve(clip, tracks=[], **options)


def test_a_long_object_that_moves_lengthwise_is_left_to_the_flow(make_clip):
    y, x = np.mgrid[:HEIGHT, :WIDTH]
    backdrop = 0.5 * make_clip(1, WIDTH, HEIGHT).luma[0]

    def tracks(step):
        times = np.arange(FRAMES * INSTANTS)[:, None, None] / INSTANTS - FRAMES / 2
        radii = np.hypot((x - 96 - step[0] * times) / 20, (y - 48 - step[1] * times) / 3.5)
        pictures = backdrop + np.clip(4 - 4 * radii, 0, 1) * (220 - backdrop)
        frames = pictures.reshape(FRAMES, INSTANTS, HEIGHT, WIDTH).mean(axis=1)
        fetlab.superresolve(to_samples(frames, 255), tracks=(rows := []))
        return rows

    assert not tracks((7.5, 0))
    assert tracks((18, 0))
