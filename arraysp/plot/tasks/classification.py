"""The figure of a classification scenario: the error rate, and the rows of each class."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from arraysp.plot.style import Entries, line_style, plain
from arraysp.plot.tasks.scores import draw_panels


def draw_result(result: xr.Dataset, figure: Figure) -> None:
    """Draw the result on `figure`."""
    draw_panels(result, figure, ("error",), [_counts] * ("training_rows" in result))


def _counts(ax: Axes, result: xr.Dataset) -> Entries:
    """The training rows of each class, beside the new rows that each method puts in it."""
    classes = result["class"].values
    predictions = list(result["prediction"].values) if "prediction" in result else []
    x, width = np.arange(len(classes)), 0.8 / (len(predictions) + 1)
    training = ax.bar(x, result["training_rows"].values, width, color="0.7")
    for k, labels in enumerate(predictions):
        counts = (labels[:, None] == classes).sum(axis=0)
        ax.bar(x + (k + 1) * width, counts, width, color=line_style(k)["color"])
    names = [plain(name) for name in classes]
    ax.set_xticks(x + width * len(predictions) / 2, names, rotation=25, ha="right")
    ax.set_ylabel("Training rows, and new rows as classified" if len(predictions) else "Rows")
    return [(training[0], "Training rows")]
