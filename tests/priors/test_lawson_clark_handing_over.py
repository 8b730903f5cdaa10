"""The move that hands an area's effect from one field to the other, against a plain density."""

import numba
import numpy as np
import pytest
from scipy import linalg, sparse, special, stats

import dmtoolkit as dm
from dmtoolkit.priors.lawson_clark import handing_over, surface
from dmtoolkit.priors.lawson_clark.terms import structure_on
from dmtoolkit.sampling.counts.likelihood import make_counts
from dmtoolkit.sampling.pseudo_data.probing import Probe
from dmtoolkit.sampling.structure import Scalar

# Three areas in a row, and an island.
BORDERS = np.array([[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 0]])
GRAPH = dm.Graph(sparse.csr_array(BORDERS))
BASIS = linalg.null_space([[1, 1, 1, 0]])  # of the fields that keep the zero sum
OBSERVED, EXPECTED = np.array([9.0, 2, 5, 3]), np.array([5.0, 4, 5, 2])
COUNTS = make_counts(False, OBSERVED, EXPECTED, np.zeros(4), np.zeros(4))
SIGMA, JUMP = 0.7, 0.3


@pytest.fixture
def state():
    settings = {"sigma": SIGMA, "jump": JUMP, "sigma_iid": 0.0, "alpha": 0.5}
    scalars = [Scalar(name, value, 0, np.inf, value) for name, value in settings.items()]
    probe = Probe(structure_on(GRAPH), scalars, GRAPH.n)
    probe.call_hook()
    _take_off(probe.point.prior_state.record, probe.point.effects)
    return probe.point.prior_state.record


@numba.njit
def _take_off(state, effects):
    surface.take_off(state, effects)


@numba.njit
def _trade_values(state, area):
    handing_over.trade_values(state, area)


@numba.njit
def _move_each(state, counts, fields, rng):
    moved = np.empty_like(fields)
    for k in range(len(fields)):
        state.workspace.position[:, :-1] = fields[k]
        log_density = surface.log_density(state, counts)
        for _ in range(3):
            log_density = handing_over.hand_over(state, counts, log_density, rng)
        moved[k] = state.workspace.position[:, :-1]
    return moved


def plain_log_density(fields, shares):
    smooth, jumping = fields[:, 0], fields[:, 1]
    steps = np.array([[1, -1, 0, 0], [0, 1, -1, 0], [0, 0, 0, 1]]).T
    prior = -0.5 * ((smooth @ steps) ** 2).sum(axis=1) - abs(jumping @ steps).sum(axis=1)
    angles = np.arccos(2 * shares - 1) + np.pi / 2 * np.arange(4)[:, None, None]
    p = (1 + np.cos(angles)) / 2
    risk = np.exp(p * SIGMA * smooth + (1 - p) * JUMP * jumping)
    likelihood = special.logsumexp(stats.poisson.logpmf(OBSERVED, EXPECTED * risk), axis=0)
    return prior + likelihood.sum(axis=1)


@pytest.mark.parametrize("area", range(4))
def test_trading_swaps_the_values_keeps_the_sums_and_undoes_itself(state, area):
    fields = state.workspace.position[:, :-1]
    fields[:] = start = np.random.default_rng(area).standard_normal((2, 3)) @ BASIS.T
    scales = np.array([SIGMA, JUMP])
    _trade_values(state, area)
    np.testing.assert_allclose(scales * fields[:, area], (scales * start[:, area])[::-1])
    np.testing.assert_allclose(fields[:, :3].sum(axis=1), 0, atol=1e-12)
    _trade_values(state, area)
    np.testing.assert_allclose(fields, start)


def test_the_move_leaves_the_density_unchanged(state):
    """Weighted draws stand for the density. Their means must be the same after some moves."""
    rng, law = np.random.default_rng(1), stats.t(4)
    coordinates = law.rvs((200_000, 2, 3), random_state=rng)
    before = coordinates @ BASIS.T
    log_weights = plain_log_density(before, state.p) - law.logpdf(coordinates).sum(axis=(1, 2))
    weights = special.softmax(log_weights)

    after = _move_each(state, COUNTS, before, rng)
    assert weights @ (after != before).any(axis=(1, 2)) > 0.2

    def features(fields):
        gaps = SIGMA * fields[:, 0] - JUMP * fields[:, 1]
        return np.hstack([gaps, abs(gaps), abs(fields).reshape(len(fields), -1)])

    changes = weights[:, None] * (features(after) - features(before))
    changes = changes[:, abs(changes).max(axis=0) > 1e-12]  # the island's gap keeps its size
    errors = np.linalg.norm(changes, axis=0)
    assert abs(changes.sum(axis=0) / errors).max() < 4
