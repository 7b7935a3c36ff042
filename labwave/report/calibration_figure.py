"""Shows whether a calibration worked."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from labwave.arrays import Floats, Image
from labwave.optics.calibration import Calibration

_BLUE, _ORANGE = "#0072B2", "#E69F00"


def calibration_figure(calibration: Calibration, check: Image, squares_px: Floats) -> Figure:
    """`check` is a frame of the check pattern, whose squares should fill `squares_px`."""
    figure = Figure(figsize=(15, 4.8), dpi=110, layout="constrained")
    pattern, residuals, greys = figure.subplots(1, 3, width_ratios=(1.2, 1.2, 1))
    pattern.imshow(check, cmap="gray")
    pattern.plot(*squares_px.T, color=_ORANGE, linewidth=1, scalex=False, scaley=False)
    pattern.set(title="Check: each bright square should fill its outline")
    _residuals(residuals, calibration)
    for axes in (pattern, residuals):
        axes.set(xlabel="camera column (px)", ylabel="camera row (px)")
    grey = calibration.grey
    greys.plot(grey.light_of_grey, color=_BLUE)
    greys.plot(grey.greys, grey.light, "o", color=_BLUE)
    greys.set(
        title=f"Grey curve; latency {1e3 * (calibration.show_s + calibration.latency_s):.0f} ms",
        xlabel="grey level",
        ylabel="light (fraction of full output)",
    )
    return figure


def _residuals(axes: Axes, calibration: Calibration) -> None:
    rows, columns = calibration.camera_shape
    key_px = float(f"{2 * calibration.residual_px + 0.005:.1g}")
    outline = calibration.lit_outline_px
    axes.plot(*np.vstack([outline, outline[:1]]).T, color=_ORANGE, label="lit field")
    arrows = axes.quiver(
        *calibration.residuals_px.T,
        angles="xy",
        scale_units="xy",
        scale=15 * key_px / columns,
        color=_BLUE,
    )
    axes.quiverkey(arrows, 0.9, -0.1, key_px, f"{key_px:g} px", labelpos="E")
    model = "with" if calibration.geometry.distorted else "no"
    axes.set(
        title=f"Residuals: {calibration.residual_px:.2f} px RMS, {model} lens distortion",
        xlim=(-0.03 * columns, 1.03 * columns),
        ylim=(1.03 * rows, -0.03 * rows),
        aspect="equal",
    )
    axes.legend(loc="upper left")
