import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ocogym import Box
from ocogym.agents.forecasting.forecaster import Forecaster
from ocogym.agents.secant.constraints import Bowl, Drift, Slopes
from ocogym.agents.secant.curvature import Curvature, Directions
from ocogym.agents.secant.reach import Reach, probing
from ocogym.agents.secant.regression import Moments, fit
from ocogym.agents.secant.step import Step, in_any_set, in_box
from ocogym.solvers.penalty import Penalty


def column(slot):
    return np.array([[float(slot)]])


@pytest.mark.parametrize("rank", [0, 1, 3, 9])
def test_there_are_as_many_directions_as_are_stiff(rank):
    random = np.random.default_rng(rank)
    axes = np.linalg.qr(random.normal(size=(40, 40)))[0][:rank]
    directions = Directions.first(1, 40)
    for _ in range(400):
        directions = directions.after(
            (30 * random.normal(size=rank) @ axes + random.normal(size=40))[None]
        )
    found = directions.axes[0][directions.stiff(column(300))[0]]
    np.testing.assert_allclose(found.T @ found, axes.T @ axes, atol=0.02)


def test_a_regression_is_least_squares_with_its_standard_errors():
    random = np.random.default_rng(0)
    moves = random.normal(size=(200, 2))
    changes = moves @ [[3, 1], [1, 2]] + 0.5 * random.normal(size=(200, 2))
    sums = [
        (a.T @ b)[None, None] for a, b in ((moves, moves), (changes, moves), (changes, changes))
    ]
    found = fit(Moments(*sums), column(200), most_error=9.0)
    np.testing.assert_allclose(found.curvatures[0, 0].T, np.linalg.lstsq(moves, changes)[0])
    np.testing.assert_allclose(found.errors, 0.5 / np.sqrt(200), rtol=0.15)


def test_the_curvature_is_found_under_a_drift_and_the_drift_is_forecast():
    random = np.random.default_rng(1)
    axes = np.linalg.qr(random.normal(size=(8, 8)))[0][:2]
    hessian = axes.T @ np.diag([200.0, 60.0]) @ axes + np.eye(8)
    curvature = Curvature.first(1, 8)
    for slot in range(1, 200):
        x = random.normal(size=8)
        curvature = curvature.after(x[None], (hessian @ x + 3 * slot * axes[0])[None], column(slot))
    model = curvature.model(x[None], column(199), ahead=3, stable=1e3)
    np.testing.assert_allclose(
        model.roots[0].T @ model.roots[0] + model.flat * np.eye(8), hessian, atol=1
    )
    np.testing.assert_allclose(model.slope[0], hessian @ x + 3 * 202 * axes[0], atol=1)


def test_answering_noise_is_not_taken_for_curvature():
    random = np.random.default_rng(2)
    curvature = Curvature.first(1, 6)
    x = np.zeros(6)
    for slot in range(1, 300):
        gradient = 0.1 * x + random.normal(size=6)
        curvature = curvature.after(x[None], gradient[None], column(slot))
        x = x - 0.2 * gradient  # plain differences would find 0.1 + 1 / 0.2
    assert curvature.model(x[None], column(299), 1, stable=1e3).flat.item() < 0.4


@pytest.mark.parametrize("is_noisy", [False, True])
def test_a_small_space_gets_a_full_matrix_unless_noise_hides_its_curvature(is_noisy):
    random = np.random.default_rng(4)
    axes = np.linalg.qr(random.normal(size=(6, 6)))[0]
    hessian = axes.T @ np.diag([3.0, 2.6, 2.2, 1.8, 1.4, 1.0]) @ axes
    curvature = Curvature.first(1, 6)
    for slot in range(1, 100):
        x = random.normal(size=6)
        gradient = hessian @ x + (30 if is_noisy else 0.01) * random.normal(size=6)
        curvature = curvature.after(x[None], gradient[None], column(slot))
    model = curvature.model(x[None], column(99), ahead=1, stable=1e3)
    if not is_noisy:
        np.testing.assert_allclose(model.roots[0].T @ model.roots[0], hessian, atol=0.02)
    else:
        assert not model.roots.any()


def test_constraints_curvatures_and_their_drift_are_told_apart():
    random = np.random.default_rng(3)
    curvatures = np.array([[2.0, 0.0, 5.0], [0.0, 1.0, 0.0]])
    forecaster = Forecaster([2])
    slopes = Slopes.first(1, 2, 3)
    drift = Drift.first(np.zeros((1, 3)), 2, forecaster)
    for slot in range(1, 80):
        x = random.normal(size=3)
        slopes = slopes.after(x[None], (curvatures * x + 1)[None], column(slot))
        bowl = slopes.model(x[None], column(slot))
        values = curvatures @ x**2 / 2 + x.sum() - 0.5 * slot
        drift = drift.after(values[None], bowl, column(slot), forecaster, size=1.0)
    np.testing.assert_allclose(bowl.curvatures[0], curvatures, atol=1e-6)
    np.testing.assert_allclose(drift.expected[0], values - 0.5, atol=1e-3)
    assert Bowl(x, np.ones((2, 3)), None).rise(x, x + 1).tolist() == pytest.approx([3, 3])


def test_a_ramp_is_learnt_and_probed():
    box = Box(0, [100.0, 100.0])
    reach = Reach.first(np.array([[50.0, 50.0]]), ahead=1).after(
        np.array([[50.0, 50.0]]), column(1), box.ranges
    )
    assert [bound.tolist() for bound in reach.bounds(box)] == [[[0, 0]], [[100, 100]]]
    reach = reach.asking(np.array([[90.0, 70.0]])).after(
        np.array([[55.0, 70.0]]), column(2), box.ranges
    )
    lower, upper = reach.bounds(box)
    assert (lower.tolist(), upper.tolist()) == ([[50, 50]], [[60, 90]])
    assert probing(np.array([[60.0, 70.0]]), lower, upper, box).tolist() == [[63, 70]]


@given(st.integers(0, 10**6))
def test_both_ways_to_take_a_step_agree_with_cvxpy(seed):
    random = np.random.default_rng(seed)
    box = Box(0, np.ones(5), budget=2)
    step = Step(
        point=box.centre,
        slope=3 * random.normal(size=5),
        weights=random.uniform(0.5, 2, 5),
        roots=random.normal(size=(seed % 3, 5)),
        values=random.normal(0, 0.3, 2),
        jacobian=random.normal(size=(2, 5)),
        penalty=Penalty(np.full((1, 2), 4.0), hinge=True),
    )
    x = cp.Variable(5, bounds=[0, 1])
    d = x - step.point
    hessian = np.diag(step.weights) + step.roots.T @ step.roots
    excess = cp.Variable(2, nonneg=True)
    hinge = step.values + step.jacobian @ d <= excess
    objective = step.slope @ d + cp.quad_form(d, hessian) / 2 + 4 * cp.sum(excess)
    cp.Problem(cp.Minimize(objective), [hinge, cp.sum(x) <= 2]).solve(cp.CLARABEL)
    steps = Step(*(field[None] for field in step[:-1]), step.penalty)
    by_kernel = in_box(steps, box.lower, box.upper, 2, likely=random.random((1, 2)) < 0.5)
    for decision, multipliers in (by_kernel(0), in_any_set(steps, box, 0)):
        np.testing.assert_allclose(decision, x.value, atol=2e-3)
        np.testing.assert_allclose(multipliers, hinge.dual_value, atol=2e-2)
