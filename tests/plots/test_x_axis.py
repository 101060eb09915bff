from itertools import pairwise

import numpy as np
import pytest

from mcsgen import plots
from mcsgen.plots.x_axis import placed, scale_x


def drawn(x, log_x=False, zero=None, panels=1):
    """The labels along the axis, which must not touch, and the axis."""
    figure, (ax, *_) = plots.panels(panels)
    ax.scatter(placed(x, zero), np.arange(len(x)))
    scale_x(ax, x, log_x, zero)
    figure.draw_without_rendering()
    low, high = ax.get_xlim()
    labels = [text for text in ax.get_xticklabels() if low <= text.get_position()[0] <= high]
    assert all(a.x1 < b.x0 for a, b in pairwise(text.get_window_extent() for text in labels))
    return [text.get_text() for text in labels], ax


@pytest.mark.parametrize(
    ("ends", "labels"),
    [
        ((0.01, 100), ["0.01", "0.1", "1", "10", "100"]),
        ((1, 60), ["1", "2", "5", "10", "20", "50"]),
        ((100, 200), ["100", "150", "200"]),
        ((1e-9, 1e-5), ["10⁻⁹", "10⁻⁸", "10⁻⁷", "10⁻⁶", "10⁻⁵"]),
    ],
)
def test_a_log_axis_has_round_labels(ends, labels):
    assert drawn(np.array(ends), log_x=True, panels=3)[0] == labels


def test_a_zero_dose_stands_beyond_a_break():
    labels, ax = drawn(np.array([0, 5, 160]), log_x=True, zero=np.log10(0.5))
    assert labels == ["0", "5", "10", "20", "50", "100", "200"]
    others = [*ax.get_xticks()[1:], *ax.get_xticks(minor=True)]
    assert all(0.5 < at < min(others) for at in ax.lines[-1].get_xdata())


@pytest.mark.parametrize(
    ("hours", "labels"),
    [
        (2, ["0:00:00", "0:30:00", "1:00:00"]),
        (50, ["0:00:00", "12:00:00", "24:00:00"]),
        (240, ["0 d", "2 d", "4 d"]),
    ],
)
def test_durations_have_ticks_at_round_times(hours, labels):
    assert drawn(np.array([0, hours], dtype="timedelta64[h]"))[0][:3] == labels
