"""Drawings of frame selections and of the trellis. Paths arrive as (start, span, qp) rows."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from fetlab.coding.bitstream.stream import KIND_NAMES
from fetlab.lab import style
from fetlab.papers.trellis.graph import State, Trellis

Rows = Sequence[Sequence[int]]
Point = tuple[float, float]

ROW_OF_SPAN = {1: 2, 2: 1, 4: 0}


def paper_name(start: int, span: int) -> str:
    """A frame's name in the papers, which count from 1."""
    return f"$F_{{{start + 1}}}$" if span == 1 else f"$F_{{({start + 1},{start + span})}}$"


def selection(path: Rows) -> Figure:
    """Figure 3 of both papers: the frames that could be coded, with one selection filled in."""
    length = path[-1][0] + path[-1][1]
    chosen = {(start, span) for start, span, _ in path}
    figure, axes = plt.subplots(figsize=(style.WIDTH, 2.3))
    for start, span, _ in Trellis(length, (0,)).states():
        # LR frames overlap, so they take two rows in turn.
        row = ROW_OF_SPAN[span] - (span == 4 and start % 4 == 2)
        taken = (start, span) in chosen
        colour = style.KINDS[KIND_NAMES[span]]
        axes.barh(row, span - 0.1, 0.8, start + 0.55, color=colour, alpha=1 if taken else 0.15)
        ink = style.BLACK if taken else style.GREY
        axes.text(
            start + (span + 1) / 2,
            row,
            paper_name(start, span),
            ha="center",
            va="center",
            color=ink,
        )
    axes.set_yticks([2, 1, -0.5], ["SR", "MR (captured)", "LR"])
    axes.set(xticks=range(1, length + 1), xlabel="output frame", xlim=(0.4, length + 0.6))
    axes.grid(False)
    return figure


def dag(data: Mapping[str, Any]) -> Figure:
    """Figure 4 of both papers: the trellis of `length` and `qps`, with one `path` in bold.

    `values`, rows of (start, span, qp, value), are written in the nodes, and `pruned` nodes are
    hollow and have no edges out. The edges in `marked`, pairs of rows, are drawn in red.
    """
    trellis = Trellis(data["length"], tuple(data["qps"]))
    layers = len(trellis.qps)
    values = {State(*state): f"{value:.0f}" for *state, value in data.get("values", [])}
    pruned = {State(*row) for row in data.get("pruned", [])}
    source, sink = (0.1, 1.0), (trellis.length + 0.9, 1.0)

    def place(state: State) -> Point:
        depth = trellis.qps.index(state.qp) - (layers - 1) / 2
        return state.end - 0.07 * depth, ROW_OF_SPAN[state.span] + 0.54 / max(
            layers - 1, 1.5
        ) * depth

    figure, axes = plt.subplots(figsize=(style.WIDTH, 3.0 if layers == 1 else 3.8))
    links = [(place(x) if x else source, place(y)) for x, y in trellis.edges() if x not in pruned]
    links += [(place(state), sink) for state in trellis.states() if state.end == trellis.length]
    radius = 17 if layers == 1 else 11 if values else 9
    for link in links:
        _arrow(axes, link, radius, color=style.GREY, lw=0.8 if layers == 1 else 0.35)
    for link in pairwise([source, *(place(State(*row)) for row in data["path"]), sink]):
        if data["path"]:
            _arrow(axes, link, radius, layer=5, color=style.BLUE, lw=2.2)
    for x, y in data.get("marked", []):
        link = place(State(*x)) if x else source, place(State(*y))
        _arrow(axes, link, radius, layer=6, color=style.VERMILION, lw=1.2)
    for state in trellis.states():
        name = paper_name(state.start, state.span) if layers == 1 else str(state.qp)
        colour = "white" if state in pruned else style.KINDS[KIND_NAMES[state.span]]
        _node(axes, place(state), values.get(state, "" if values else name), radius, colour)
    for point, name in ((source, "$s$"), (sink, "$t$")):
        _node(axes, point, name, 11, "white")
    axes.set_yticks([2, 1, 0], ["SR", "MR", "LR"])
    axes.set(xticks=range(1, trellis.length + 1), ylim=(-0.9 if trellis.length > 4 else -0.6, 2.6))
    axes.set_xlabel("plane $i$: the frames that end at output frame $i$")
    axes.grid(False)
    return figure


def dag_steps(steps: Sequence[Mapping[str, Any]]) -> Iterator[tuple[Figure, float]]:
    """An animation of `dag`. Each step also has a `title`, and the last is shown for longer."""
    for step in steps:
        figure = dag(step)
        figure.axes[0].set_title(step["title"], loc="left")
        yield figure, 4 if step is steps[-1] else 1.6


def selection_steps(data: Mapping[str, Any]) -> Iterator[tuple[Figure, float]]:
    """An animation of `selections`, for the `paths` of successive iterations by their titles."""
    for title, path in data["paths"].items():
        figure = selections({data["lagrangian"]: path}, data["motion"])
        figure.axes[0].set_title(title, loc="left")
        yield figure, 1.2


def _arrow(axes: Axes, link: tuple[Point, Point], gap: int, layer: int = 1, **look: Any) -> None:
    # Edges to LR frames pass a plane of nodes. Those from the SR row go between its MR and LR
    # nodes, and the others dip under them all.
    (left, height), (right, _) = link
    bend = 0 if right - left < 2.7 else 0.13 if height > 1.5 or left < 1 else 0.33
    shape = {"arrowstyle": "-|>", "shrinkA": gap, "shrinkB": gap}
    look["connectionstyle"] = f"arc3,rad={bend}"
    axes.annotate("", link[1], link[0], arrowprops={**shape, **look}, zorder=layer)


def _node(axes: Axes, point: Point, name: str, radius: int, colour: str) -> None:
    axes.plot(*point, "o", ms=2 * radius, color=colour, mec=style.DARK_GREY, mew=0.6, zorder=3)
    axes.text(*point, name, ha="center", va="center", size=9 if radius > 9 else 8, zorder=4)


def decoding(path: Rows) -> Figure:
    """How a mix of frames is decoded: what arrives, the slots, and the output frames."""
    figure, axes = plt.subplots(figsize=(style.WIDTH, 2.9))

    def box(row: int, start: int, span: int, kind: str, made: bool) -> None:
        strength = 0.35 if made else 1
        axes.barh(row, span - 0.1, 0.5, start + 0.55, color=style.KINDS[kind], alpha=strength)
        name = paper_name(start, span)
        axes.text(start + (span + 1) / 2, row, name, ha="center", va="center")

    for start, span, _ in path:
        kind, middle = KIND_NAMES[span], start + (max(span, 2) + 1) / 2
        box(2, start, span, kind, made=False)
        for at in range(start, start + span):
            box(0, at, 1, kind, made=span > 1)
            if at % 2 == 0:
                box(1, at, 2, kind, made=span != 2)
                step = "as received" if span == 1 else "super-resolve"
                axes.text(at + 1.5, 0.5, f"↓ {step}", ha="center", va="center")
        if start % 2 == 0:
            step = {1: "their mean", 2: "as received", 4: "super-resolve"}[span]
            axes.text(middle, 1.5, f"↓ {step}", ha="center", va="center")
    length = path[-1][0] + path[-1][1]
    axes.set_yticks([2, 1, 0], ["received", "slots", "output"])
    axes.set(xticks=range(1, length + 1), xlabel="output frame", xlim=(0.4, length + 0.6))
    axes.grid(False)
    return figure


def selections(paths: Mapping[str, Rows], motion: Sequence[float] = ()) -> Figure:
    """For each λ, a bar for each coded frame: its width is its exposure and its height its QP.

    `motion`, a value for each output frame, is traced above them.
    """
    traces = 1 if len(motion) else 0
    size = (style.WIDTH, 0.9 + 0.95 * (len(paths) + traces))
    figure, grid = plt.subplots(len(paths) + traces, sharex=True, figsize=size, squeeze=False)
    if traces:
        grid[0, 0].stairs(motion, fill=True, color=style.GREY)
        grid[0, 0].set_ylabel("motion\n(grey levels)")
    for axes, (lagrangian, path) in zip(grid[traces:, 0], paths.items(), strict=True):
        for start, span, qp in path:
            axes.bar(start, qp, span, align="edge", color=style.KINDS[KIND_NAMES[span]], ec="white")
        axes.set(ylim=(5, 51), yticks=(20, 40), ylabel=f"λ = {lagrangian}\nQP")
        axes.margins(x=0.005)
    grid[-1, 0].set_xlabel("output frame")
    keys = [Patch(color=colour, label=kind) for kind, colour in style.KINDS.items()]
    figure.legend(handles=keys, loc="outside upper right", ncols=3)
    return figure
