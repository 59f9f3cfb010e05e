"""The measurements that the verdicts rest on, at the papers' sizes. They need `make data`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fetlab.lab.cache import cached, data_folder
from fetlab.lab.data import datasets
from fetlab.lab.data.footage import clips_folder
from fetlab.lab.data.published import published_row
from fetlab.lab.evaluation.results import Difference
from fetlab.lab.measure import star
from fetlab.lab.measure.trellis import crossing
from fetlab.lab.profiles import PROFILES, Profile
from fetlab.runtime.errors import FetlabError

# The name of a benchmark's table that holds curves, and is not for printing.
CURVES = "curves"
# The sequences of STAR's figure 5, its starts, and the frames of each that are used.
CONVERGING, STARTS, FRAMES = ("mobile_qcif", "foreman_qcif"), ("average", "mci", "obmc", "aobmc"), 9
# The sequence and the frame, counted from 0, of STAR's figures 6 to 8.
PICTURED = {6: ("mobile_qcif", 15), 7: ("mobile_cif", 17), 8: ("city_cif", 13)}


def committed(benchmark: str) -> dict[str, Any]:
    """The tables that `make bench` filed in the repository."""
    path = data_folder().parent / "figures" / "bench" / f"{benchmark}.json"
    if not path.exists():
        raise FetlabError(f"{path} is missing; these figures need a clone of the repository")
    return json.loads(path.read_bytes())["tables"]


def at_papers_size(profile: Profile) -> tuple[dict[str, Any], dict[str, Any], str]:
    """The `star_tables`, the coding curves by clip, and a sentence on where they come from.

    They are measured in the paper profile if the footage is there, and otherwise read from files.
    """
    if profile.name == "paper" and clips_folder().is_dir():
        tables, clips = star_tables(clips_folder()), crossing.measured(clips_folder())
        origin = "These results were measured in this run, on the footage from `make data`."
    else:
        tables, clips = committed("star"), committed("crossing")[CURVES]
        origin = (
            "These results are read from the files in `figures/bench`. To measure them again, "
            "run `make data` and then `make figures PROFILE=paper`."
        )
    return tables, {each["clip"]: each for each in clips}, origin


def table_ii(scores: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """For each clip, a row of PSNRs of the methods as published, and then the paper's own row."""
    return star.psnr_rows(star.as_printed(_by_clip(scores)), _shapes(scores))


def comparisons(scores: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The comparisons that the STAR paper makes, with their 95% intervals over sources."""
    by_clip = _by_clip(scores)
    reported = {row["clip"]: published_row(row["clip"], tuple(row["size"])) for row in scores}

    def psnrs(found: star.Scores) -> dict[str, Any]:
        return {clip: {name: own[name]["psnr"] for name in own} for clip, own in found.items()}

    versions: dict[str, dict[str, Any]] = {
        "the paper reports": reported if all(reported.values()) else {},
        "as published": psnrs(star.as_printed(by_clip)),
        "with our changes": psnrs(by_clip),
    }

    def gain(version: dict[str, Any], tested: str, baseline: str) -> Difference:
        return Difference.of({clip: row[tested] - row[baseline] for clip, row in version.items()})

    return [
        {"gain of": f"{tested} over {baseline}"}
        | {name: gain(each, tested, baseline) for name, each in versions.items() if each}
        for tested, baseline in star.COMPARED
    ]


def coding_gains(clips: dict[str, Any]) -> list[dict[str, Any]]:
    """The gains near the crossing in dB, as means over the clips with their 95% intervals."""
    rows = []
    for quality, against in ("psnr", "the encoder's SR frames"), ("true_psnr", "the ground truth"):
        gains = crossing.gain_rows(list(clips.values()), "published", quality)
        columns = list(gains[0])[1:]
        means = {key: Difference.of({row["clip"]: row[key] for row in gains}) for key in columns}
        rows.append({"PSNR against": against, **means})
    return rows


def _by_clip(scores: list[dict[str, Any]]) -> star.Scores:
    found: star.Scores = {}
    for row in scores:
        found.setdefault(row["clip"], {})[row["method"]] = row
    return found


def _shapes(scores: list[dict[str, Any]]) -> star.Clips:
    """Clips without frames. Their sizes tell which of the paper's sequences they are."""
    return {row["clip"]: np.empty((0, *row["size"][::-1])) for row in scores}


def sequences(clips: Path | None) -> dict[str, np.ndarray]:
    """The luma of the clips in the folder's `sharp`, or else of the sample clips."""
    profile = PROFILES["paper"]
    samples = datasets.folder_clips(clips / "sharp", profile) if clips else {}
    return {
        one.label: one.sharp.luma for one in (samples or datasets.camera_clips(profile)).values()
    }


def star_tables(clips: Path | None) -> dict[str, list[dict[str, Any]]]:
    """The `scores` of each clip and method, the `curves` of convergence, and STAR's `starts`."""
    lumas = sequences(clips)
    rows = [
        {"clip": label, "size": luma.shape[:0:-1], "method": name, **_score(luma, name)}
        for label, luma in lumas.items()
        for name in star.METHODS
    ]
    curves = [
        {"clip": label, **star.convergence(lumas[label][:FRAMES], STARTS, range(7))}
        for label in [each for each in CONVERGING if each in lumas] or list(lumas)[:1]
    ]
    middles = {label: luma[max(len(luma) - 5, 0) // 2 :][:5] for label, luma in lumas.items()}
    return {"scores": rows, CURVES: curves, "starts": star.start_rows(middles)}


def paper_frames() -> Iterator[tuple[int, str, np.ndarray, dict[str, np.ndarray]]]:
    """For each of STAR's figures 6 to 8: its number, sequence, ground truth and results.

    There are none before `make data`.
    """
    lumas = sequences(clips_folder()) if clips_folder().is_dir() else {}
    for number, (label, at) in PICTURED.items() if lumas else ():
        luma, names = lumas[label][at - 1 : at + 4], ("mci", "obmc", "aobmc", "star")
        made = {f"printed {name}": star.rebuild(luma, f"printed {name}")[0] for name in names}
        yield number, label, luma[1], made


@cached
def _score(luma: np.ndarray, method: str) -> dict[str, Any]:
    return star.score(luma, star.METHODS[method])
