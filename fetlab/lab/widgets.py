"""Sliders for the notebooks."""

from base64 import b64encode
from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets
from IPython.display import display
from matplotlib.figure import Figure

from fetlab.lab.study import png

STATIC_TEXT = "(Run this cell in JupyterLab for the sliders.)"


def slider(show: Callable[..., Figure], **options: Sequence[Any]) -> None:
    """Redraw `show(**chosen)` as sliders move; each starts in the middle of its options."""
    controls = {
        name: ipywidgets.SelectionSlider(
            options=list(values), index=len(values) // 2, description=name, continuous_update=False
        )
        for name, values in options.items()
    }
    picture = ipywidgets.Image(
        format="png", layout={"max_width": "100%", "align_self": "flex-start"}
    )

    def redraw(_change: object = None) -> None:
        picture.value = png(show(**{name: control.value for name, control in controls.items()}))

    for control in controls.values():
        control.observe(redraw, names="value")
    redraw()
    box = ipywidgets.VBox([*controls.values(), picture])
    # A viewer without a kernel shows the first picture. The widget's own text would spell it out.
    still = {"image/png": b64encode(picture.value).decode(), "text/plain": STATIC_TEXT}
    display({**box._repr_mimebundle_(), **still}, raw=True)
