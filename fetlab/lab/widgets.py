"""Sliders for the notebooks."""

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets
from IPython.display import DisplayHandle, Image, display
from matplotlib.figure import Figure

from fetlab.lab.study import png
from fetlab.runtime import notebook

STATIC_TEXT = "(Run this cell in JupyterLab for the sliders.)"


def slider(show: Callable[..., Figure], **options: Sequence[Any]) -> None:
    """Redraw `show(**chosen)` as sliders move; each starts in the middle of its options."""
    controls = {
        name: ipywidgets.SelectionSlider(
            options=list(values), index=len(values) // 2, description=name, continuous_update=False
        )
        for name, values in options.items()
    }
    # The picture is an ordinary output, as a saved notebook does not keep what is in a widget.
    picture = DisplayHandle()

    def drawn() -> Image:
        return Image(png(show(**{name: control.value for name, control in controls.items()})))

    for control in controls.values():
        control.observe(lambda _change: picture.update(drawn()), names="value")
    box = ipywidgets.VBox(list(controls.values()))
    live = box._repr_mimebundle_() if notebook.is_interactive() else {}
    display({**live, "text/plain": STATIC_TEXT}, raw=True)
    picture.display(drawn())
