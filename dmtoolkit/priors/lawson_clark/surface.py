"""The density on which both fields and their scales move together.

Each area's share is summed over its four choices, and J's precisions are integrated out. Between
`take_off` and `land`, the fields are kept in the chain's `Glider`.
"""

from numpy.random import Generator

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import inline, inner
from dmtoolkit.numerics.vectors import copy
from dmtoolkit.priors.lawson_clark.shares import choose, offer_choices, summed_log_likelihood
from dmtoolkit.priors.lawson_clark.state import State, Terrain
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.density_tables import Coordinate, set_from
from dmtoolkit.sampling.pseudo_data.state import Effects

SMOOTH, JUMPING = 0, 1  # the rows of a `Glider`'s arrays


@inner
def take_off(state: State, effects: Effects) -> None:
    glider, areas = state.workspace, len(state.scores)
    offer_choices(state.alpha, state.scores, glider.choices)
    smooth, jumping = glider.position[SMOOTH], glider.position[JUMPING]
    for i in range(areas):
        smooth[i], jumping[i] = effects.x[state.smooth.slot[i]], effects.x[state.jumping.slot[i]]
        of_fields = state.smooth.loading[i] * smooth[i] + state.jumping.loading[i] * jumping[i]
        glider.rest[i] = effects.eta[i] - of_fields
    smooth[areas], jumping[areas] = state.sigma_coordinate.position, state.jump_coordinate.position


@inner
def land(state: State, effects: Effects, rng: Generator) -> None:
    glider, areas = state.workspace, len(state.scores)
    smooth, jumping = glider.position[SMOOTH], glider.position[JUMPING]
    for i in range(areas):
        effects.x[state.smooth.slot[i]], effects.x[state.jumping.slot[i]] = smooth[i], jumping[i]
        effects.eta[i] = choose(state.alpha, glider.choices, i, state.scores, rng)
    state.sigma_coordinate.position, state.jump_coordinate.position = smooth[areas], jumping[areas]


@inner
def copy_fields(source: Floats, target: Floats) -> None:
    for field in (SMOOTH, JUMPING):
        copy(source[field], target[field])


@inline
def coordinate_of(state: State, field: int) -> Coordinate:
    return state.sigma_coordinate if field == SMOOTH else state.jump_coordinate


@inner
def place(state: State) -> float:
    """Set the scales, and the η that the choices lie about. Return the scales' log density."""
    glider, areas, of_scales = state.workspace, len(state.scores), 0.0
    for field in (SMOOTH, JUMPING):
        if coordinate_of(state, field).is_estimated:
            of_scales += set_from(coordinate_of(state, field), glider.position[field, areas])
    smooth, jumping = glider.position[SMOOTH], glider.position[JUMPING]
    half_sigma, half_jump = state.sigma / 2, state.jump / 2
    for i in range(areas):
        glider.choices.middle[i] = glider.rest[i] + half_sigma * smooth[i] + half_jump * jumping[i]
    for i in range(areas):
        glider.choices.half_gap[i] = half_sigma * smooth[i] - half_jump * jumping[i]
    return of_scales


@inner
def log_density(state: State, counts: Counts) -> float:
    glider, terrain = state.workspace, state.terrain
    total = place(state) + summed_log_likelihood(counts, glider.choices)
    total -= 0.5 * roughness(terrain, glider.position[SMOOTH])
    jumping = glider.position[JUMPING]
    for e in range(len(terrain.edges)):
        total -= abs(jumping[terrain.edges[e, 0]] - jumping[terrain.edges[e, 1]])
    for i in terrain.islands:
        total -= abs(jumping[i])
    return total


@inner
def roughness(terrain: Terrain, x: Floats) -> float:
    """xᵀRx, where R is the Laplacian."""
    total = 0.0
    for e in range(len(terrain.edges)):
        total += (x[terrain.edges[e, 0]] - x[terrain.edges[e, 1]]) ** 2
    for i in terrain.islands:
        total += x[i] ** 2
    return total


@inner
def centre(terrain: Terrain, x: Floats) -> None:
    """Take away the mean of each set of areas that sums to zero."""
    for k in range(len(terrain.first_member) - 1):
        members = terrain.members[terrain.first_member[k] : terrain.first_member[k + 1]]
        mean = 0.0
        for j in range(len(members)):
            mean += x[members[j]]
        mean /= len(members)
        for j in range(len(members)):
            x[members[j]] -= mean
