"""The named arrays that compiled code works on: the shared `Model`, and each chain's own."""

from collections.abc import Callable

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import BoundHook
from dmtoolkit.numerics.records import Record, Sealed, Variable
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.density_tables import Tables
from dmtoolkit.sampling.pseudo_data.layout import Layout

SetTerms = Callable[[Sealed], float]  # a pointer to a prior's hook


class Actual(Record):
    """The counts and the design as they were given. Only in `modes.py` do the model's differ."""

    counts: Counts
    design: Floats
    basis: Floats  # (periods, modes); empty if there are no modes


class Model(Record):
    """What all chains share. Only the pseudo-data in `counts` change, during warm-up."""

    layout: Layout
    counts: Counts
    hyperpriors: Tables
    design: Floats  # (coefficients, counts)
    coefficient_mean: Floats  # of their normal priors
    coefficient_precision: Floats
    actual: Actual


class Terms(Record):
    """The numbers of all the terms, end to end. Each `TermState` is a view of its own part."""

    weight: Floats
    ridge: Floats
    pull: Variable
    loading: Floats  # (takings of the terms in x, counts)
    mixing: Floats
    independent_loading: Floats  # 0 if there is no independent term


class Gaussian(Record):
    """The normal posterior of the effects under the pseudo-data, for one value of θ."""

    factor: Floats  # L, the Cholesky factor of x's precision given β
    direction: Floats  # (rounds, slots): where each constraint lies, among the entries of z
    shrink: Floats  # (rounds, blocks + 1): how much of that direction is lost; 1 for a zero sum
    design: Floats  # (coefficients, slots): how x's mean falls as each of β rises, times Lᵀ
    mean: Floats  # x's mean at β = 0, times Lᵀ
    coefficient_factor: Floats  # U, an upper triangle, where β's precision is UᵀU
    coefficient_mean: Floats  # β's mean, times U
    shift: Floats  # what `recentre` has added to z through the two means; empty unless it is used
    keep: Floats  # the share of each pseudo-datum's weight that the independent term leaves
    root_keep: Floats
    log_normaliser: Variable  # ½ ln det of the prior's precision, if that varies


class Noise(Record):
    """A vector with an entry for everything that the effects are made of, and its three parts."""

    whole: Floats
    for_x: Floats
    for_coefficients: Floats
    for_independent: Floats


class Effects(Record):
    """The effects, and the standard normal noise z that they are made from."""

    z: Noise
    x: Floats  # by slot
    coefficients: Floats  # β
    independent: Floats  # the independent term's unknowns, before their loading
    structured: Floats  # for each count, the sum of all the other terms
    eta: Floats  # the linear predictor
    slope: Floats  # of the excess, in each η
    slope_in_terms: Floats  # the same array; or if the terms give modes, the slope in each of those
    slope_in_x: Floats  # of the prior's remainder; empty if it has none
    curvature: Floats  # of the true log likelihood, with its sign changed
    excess: Variable  # the true log likelihood, less that of the pseudo-data


class Point(Record):
    """Where a chain is. All its numbers lie in `buffer`, so that one copy accepts a proposal."""

    buffer: Floats
    effects_buffer: Floats  # the part of it that holds the effects
    theta: Floats
    local: Floats
    summary: Floats  # empty, or θ's coordinates with hyperpriors and then the prior's `Summary`
    values: Floats  # the parameters, and then all that the hook reports
    log_density: Variable  # of θ under the pseudo-data: its prior times the marginal likelihood
    learning_rate: Variable  # for a sweep that has a step to tune
    terms: Terms
    gaussian: Gaussian
    effects: Effects
    prior_state: Sealed  # the hook's view of all this
    move_state: Sealed  # that of the prior's own move and summary, which is usually the same
    remainder: BoundHook


class Work(Record):
    """Scratch space. Nothing in it lasts from one move to the next."""

    spare: Floats  # long enough for the slots, the counts, the blocks or θ
    second_spare: Floats
    per_count: Floats
    kept_weight: Floats  # the pseudo-data, once the independent term is integrated out
    kept_linear: Floats
    momentum: Floats
    gradient: Noise
    matrix: Floats  # a second factor, or the whole map as a dense matrix
    last_theta: Floats
    polynomial: Floats  # the terms of θ's correction
