import numpy as np
import pytest
from scipy.stats import norm

from tests.closed_forms import black
from tests.reference import case
from xlswing.methods.grid.counting.levels import MeshLevels
from xlswing.methods.grid.counting.mesh import (
    MeshResolution,
    gaussian_weights,
    likely_range,
    make_mesh,
    make_transitions,
)
from xlswing.methods.grid.counting.solve import Problem, solve_on
from xlswing.methods.grid.transition import fourier
from xlswing.methods.grid.transition.matrices import Move, banded, stepped
from xlswing.methods.grid.transition.spike_steps import mixing_matrix, spike_levels


@pytest.mark.parametrize("spread", [0, 0.2, 0.6, 1.1, 7.3, 40])
def test_gaussian_weights_have_the_normal_moments(spread):
    _, first, weights = gaussian_weights(
        np.array([spread**2], float), 1.0, np.zeros(0), (5.0, 5.0), True, np.zeros((6, 2), np.int64), 0
    )
    offsets = first[0, 0] + np.arange(len(weights))
    moments = [weights @ (offsets / max(spread, 1)) ** power for power in range(7)]
    assert moments == pytest.approx([norm.moment(k) * min(spread, 1) ** k for k in range(7)], abs=1e-9)


def on_spacing(contract, model, spacing):
    problem = MeshLevels(contract, model, 1e-8).problem(0)
    reach = likely_range(contract, model, problem.line, 7)
    mesh = make_mesh(contract, model, problem.line, reach, MeshResolution(spacing, 7.0, 7.0, 5.0))
    return Problem(contract, model, problem.line, mesh, problem.layers)


def test_the_kink_correction_gives_fifth_order():
    spacings, worst = np.array([0.12, 0.06, 0.03]), []
    for spacing in spacings:
        errors = []
        for strike in 100 * np.exp(np.linspace(0.1, 0.1 + spacing, 7)):
            solution = solve_on(on_spacing(*case("american-put", exercise=1, strike=strike, rate=0), spacing))
            errors.append(solution.values(np.zeros(1), False)[0, 0] - black(100, strike, 0.09, -1))
        worst.append(np.abs(errors).max())
    assert np.polyfit(np.log(spacings), np.log(worst), 1)[0] > 4.7


@pytest.mark.parametrize("spacing", [0.008, 0.004, 0.002, 0.001])
def test_the_transform_gives_what_the_direct_sum_does(spacing, monkeypatch):
    problem = on_spacing(*case("kou", exercise=8, vol=0.1), spacing)
    solution = solve_on(problem)
    assert len(make_transitions(problem.model, problem.line, problem.mesh, solution.dates.table).spectra)
    monkeypatch.setattr(
        "xlswing.methods.grid.counting.mesh._add_spectra", lambda *_: (np.zeros(0), fourier.twiddles(2))
    )
    assert solution.values(np.zeros(1), False) == pytest.approx(
        solve_on(problem).values(np.zeros(1), False), rel=1e-9
    )


@pytest.mark.parametrize("span", [1e-4, 1 / 365, 0.5])
def test_the_spike_step_matches_the_exponent(span):
    model = case("spike-year")[1]
    levels = spike_levels(model.transition.spikes, 1, 0.1, 6, 12)
    for tilt in (-1.5, 0.0, 0.5, 1.0):
        exact = np.exp(tilt * levels * np.exp(-200 * span) + model.spike_exponent(tilt, np.array(span)))
        assert (mixing_matrix(model.transition.spikes, span, levels) @ np.exp(tilt * levels))[
            :20
        ] == pytest.approx(exact[:20], rel=1e-5)


@pytest.mark.parametrize("states", [1, 4, 7])
@pytest.mark.parametrize("planes", [(), (3,), (9, 5)])
@pytest.mark.parametrize("by_node", [False, True])
def test_a_banded_step_and_its_transpose_are_the_products_of_their_matrices(states, planes, by_node):
    random, nodes = np.random.default_rng(1), 16

    def band(count, depth):
        near = abs(np.subtract.outer(np.arange(count), np.arange(count))) <= 2
        return random.random((count, count, depth)) * near[:, :, None]

    along = band(nodes, 1)[:, :, 0]
    across = [band(count, nodes if by_node and axis == 0 else 1) for axis, count in enumerate(planes)]
    first, second = [*across, np.ones((1, 1, 1)), np.ones((1, 1, 1))][:2]
    whole = np.einsum("ab,cdn,nm->acnbdm", second[:, :, 0], first * np.ones(nodes), along)
    whole = whole.reshape(nodes * int(np.prod(planes)), -1)
    values, moves = random.random((states, len(whole))), [Move(along, tuple(across))]
    assert stepped(banded(moves), 0, values) == pytest.approx(values @ whole.T, rel=1e-12)
    assert stepped(banded(moves, forward=True), 0, values) == pytest.approx(values @ whole, rel=1e-12)
