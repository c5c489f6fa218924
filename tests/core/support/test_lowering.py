import numba
import numpy as np
import pytest

from ocogym.support import lowering
from ocogym.support.compiling import summing


@pytest.mark.parametrize("newest", [(0, 0), lowering.NEWEST_TRIED])
def test_kernels_work_with_and_without_the_changes(monkeypatch, newest):
    monkeypatch.setattr(lowering, "NEWEST_TRIED", newest)

    @summing
    def squares(x):
        total = 0.0
        for i in range(len(x)):
            total += x[i] ** 2
        return total

    @numba.njit(pipeline_class=lowering.Pipeline)
    def run(x):
        return squares(x)

    for n in (0, 3, 20, 101):
        assert run(np.arange(n + 1.0)) == n * (n + 1) * (2 * n + 1) / 6
    is_changed = "prefer-vector-width" in run.inspect_llvm(run.signatures[0])
    assert is_changed == (numba.version_info.short <= newest)
