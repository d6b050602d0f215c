"""Pictures as PNG, drawn without a window system."""

import io

from matplotlib.figure import Figure

from storvex.report.findings import Picture
from storvex.report.plot.style import SIZE

_DOTS_AN_INCH = 170


def png(picture: Picture) -> bytes:
    count = len(picture.panels)
    figure = Figure((SIZE[0], SIZE[1] * (0.2 + 0.8 * count)), layout="constrained")
    for draw, ax in zip(picture.panels, figure.subplots(count, squeeze=False).flat, strict=True):
        draw(ax)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_DOTS_AN_INCH)
    return image.getvalue()
