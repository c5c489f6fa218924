import numpy as np
import pytest

from ocogym.bench.report import plots
from ocogym.bench.report.learning import running_mean


@pytest.mark.parametrize("power", range(-6, 10))
def test_no_ticks_crowd_the_linear_part_of_a_wide_axis(power):
    values = 10.0**power * np.array([-2, 2, 3, 4, 500])
    with plots.canvas() as figure:
        axes = figure.subplots()
        axes.plot(values)
        plots.fit_scale(axes, "y", values)
        ticks = np.abs(axes.get_yticks())
    assert ticks[ticks > 0].min() == pytest.approx(10.0**power)


def test_a_running_mean_cancels_a_cycle_and_takes_parts_of_points():
    steps, values = 10.0 * np.arange(1, 6), np.array([1.0, 5, 1, 5, 1])
    np.testing.assert_allclose(running_mean(steps, values, 20), [steps[1:], [3] * 4])
    np.testing.assert_allclose(running_mean(steps, values, 25)[1], [2.6, 3.4, 2.6])
