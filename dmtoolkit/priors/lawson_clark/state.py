"""The named arrays that the prior's compiled code works on."""

import math

import numpy as np
from scipy import sparse

from dmtoolkit.areas import Graph
from dmtoolkit.areas.lookup import edges_of, mainlands
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.gaussian import Factor
from dmtoolkit.numerics.pattern import Pattern, unsigned
from dmtoolkit.numerics.records import Record, Variable
from dmtoolkit.priors.common.links import Links
from dmtoolkit.priors.lawson_clark.shares import (
    Choices,
    new_choices,
)
from dmtoolkit.sampling.density_tables import Coordinate
from dmtoolkit.sampling.metropolis import Tally
from dmtoolkit.sampling.terms import TermState

RIDGE = 0.035  # the mass of the broadest patterns, which the Laplacian would leave with almost none
_SHEET_RIDGE = 0.2  # the larger it is, the narrower are the hills of `handing_over.py`
_FIRST_STEP, _WANTED_ACCEPTANCE = 0.07, 0.75


class Terrain(Record):
    """What `gliding.py` and `handing_over.py` need to know of the map."""

    edges: Integers  # (borders, 2)
    islands: Integers
    members: Integers  # of the sets of areas that sum to zero, one set after another
    first_member: Integers  # where each set starts in that list, and where the last one ends
    pattern: Pattern
    factor: Floats  # of the fields' mass, which is the Laplacian plus the ridge
    sheet_factor: Floats  # the same, with the ridge that shapes a hill
    slot: Integers  # each area's place in them


class Glider(Record):
    """One chain's workspace for `gliding.py`. A row of its first four arrays is for one field.

    It holds the field's value in each area, and then the coordinate of the field's scale.
    """

    position: Floats
    start: Floats
    velocity: Floats
    push: Floats  # a force, times how long it acts
    rest: Floats  # the part of each η that the fields don't give
    by_slot: Floats  # a row for each field, in the order of the mass's factor
    hill: Floats
    eta: Floats  # these two hold a proposal for the independent part
    independent: Floats
    choices: Choices
    tally: Tally


class State(Record):
    sigma: float
    sigma_coordinate: Coordinate
    jump: float
    jump_coordinate: Coordinate
    sigma_iid: float
    sigma_iid_coordinate: Coordinate
    alpha: float
    links: Links
    terrain: Terrain
    workspace: Glider
    learning_rate: Variable
    rank: float  # of each field's precision
    log_size_ratio: float  # how much larger J is than u, when both have a scale of 1
    scores: Floats
    island_precision: Floats  # 0 for the other areas
    edge_precision: Floats
    p: Floats
    smooth: TermState
    jumping: TermState
    independent: TermState


def terrain_of(graph: Graph) -> Terrain:
    edges, _ = edges_of(graph.adjacency)
    group = mainlands(graph) + 1  # the islands come first, and are in no set
    mass = Factor(graph.laplacian + RIDGE * sparse.eye_array(graph.n))
    sheet = Factor(graph.laplacian + _SHEET_RIDGE * sparse.eye_array(graph.n))
    return Terrain(
        # Shuffled, so that the work on one border seldom has to wait for that on the last.
        edges=unsigned(np.random.default_rng(0).permutation(np.transpose(edges))),
        islands=unsigned(np.flatnonzero(graph.degrees == 0)),
        members=unsigned(np.argsort(group, kind="stable")),
        first_member=unsigned(np.cumsum(np.bincount(group))),
        pattern=mass.pattern,
        factor=mass.values,
        sheet_factor=sheet.values,
        slot=mass.slot,
    )


def new_glider(areas: int) -> Glider:
    tally = Tally(_WANTED_ACCEPTANCE, -9.0, most_log_step=-1.0, log_step=math.log(_FIRST_STEP))
    position, start, velocity, push = np.zeros((4, 2, areas + 1))
    (rest, hill, eta, independent), by_slot = np.zeros((4, areas)), np.zeros((2, areas))
    choices = new_choices(areas)
    return Glider(
        position, start, velocity, push, rest, by_slot, hill, eta, independent, choices, tally
    )
