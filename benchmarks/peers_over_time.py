"""AR1 and Interaction of kind IV, both over BYM2, in PyMC, in the forms that might suit NUTS best.

The spectral forms use the eigenvectors of the map and of time. BYM2's two parts are then one, and
there is no constraint left. Where the flat intercept or the common trend absorbs the mean of the
independent part, that is written so as to leave no ridge. The posterior is the same as ours.
"""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import linalg

import dmtoolkit as dm


def _modes(graph):
    """The variances and the vectors of a scaled ICAR field, without the map's constant."""
    basis = linalg.null_space(np.ones((1, graph.n)))
    variances, vectors = np.linalg.eigh(basis.T @ dm.BYM2(1, 1).covariance(graph) @ basis)
    return np.where(variances > 1e-9, variances, 0), np.ascontiguousarray((basis @ vectors).T)


def _bym2(data):
    """The standard deviation of each mode, that of the map's mean, and the modes."""
    variances, modes = _modes(data.graph)
    sigma, phi = pm.HalfNormal("sigma"), pm.Uniform("phi")
    return sigma * pt.sqrt(phi * variances + 1 - phi), sigma * pt.sqrt((1 - phi) / data.n), modes


def _observe(data, eta):
    risk = pm.Deterministic("risk", pt.exp(eta))
    pm.Potential("counts", pt.sum(data.observed * eta - data.expected * risk))


def _levels(data, beside_the_trend=0.0):
    """Each period's mean of η. The counts pin it down, so it is centred."""
    level = pm.Flat("level", shape=len(data.periods))
    trend = level - beside_the_trend
    steps = pm.Normal.dist(0, pm.HalfNormal("sigma_time"))
    pm.Potential("walk", pt.sum(pm.logp(steps, trend[1:] - trend[:-1])))
    return level[:, None]


def _memory(data):
    """ρ, and the matrix that turns shocks into a stationary AR(1) series."""
    rho, time = pm.Uniform("rho_time"), np.arange(len(data.periods))
    powers = pt.concatenate([rho**time, [0.0]])
    left = powers[np.where(time[:, None] >= time, time[:, None] - time, -1)]
    return rho, left * pt.where(time == 0, 1 / pt.sqrt(1 - rho**2), 1.0)


def _ar1_spectral(data, centred):
    periods, (sd, sd_of_mean, modes) = len(data.periods), _bym2(data)
    rho, memory = _memory(data)
    level = _levels(data, sd_of_mean * (memory @ pm.Normal("of_mean", shape=periods)))
    if centred:
        maps = pm.Flat("maps", shape=(periods, len(modes)))
        first = pm.logp(pm.Normal.dist(0, sd / pt.sqrt(1 - rho**2)), maps[0])
        later = pm.logp(pm.Normal.dist(rho * maps[:-1], sd), maps[1:])
        pm.Potential("ar1", pt.sum(first) + pt.sum(later))
    else:
        maps = memory @ (sd * pm.Normal("shocks", shape=(periods, len(modes))))
    _observe(data, level + maps @ modes)


def ar1_spectral_centred(data):
    _ar1_spectral(data, centred=True)


def ar1_spectral_non_centred(data):
    _ar1_spectral(data, centred=False)


def ar1_first_map_centred(data):
    """With a long memory, the counts pin down the first map, and say little of each shock."""
    periods, (sd, sd_of_mean, modes) = len(data.periods), _bym2(data)
    rho, memory = _memory(data)
    level = _levels(data, sd_of_mean * (memory @ pm.Normal("of_mean", shape=periods)))
    first = pm.Normal("first", 0, sd / pt.sqrt(1 - rho**2), shape=len(modes))
    later = sd * pm.Normal("shocks", shape=(periods - 1, len(modes)))
    maps = memory @ pt.concatenate([first[None] * pt.sqrt(1 - rho**2), later])
    _observe(data, level + maps @ modes)


def _iv_spectral(data, centred):
    (sd, _, modes), (in_space, _) = _bym2(data), _modes(data.graph)
    in_time, waves = _modes(dm.Graph.line(len(data.periods)))
    lasting = pm.Normal("lasting", 0, sd, shape=len(modes))
    is_used = in_space > 0
    scales = pm.HalfNormal("sigma_interaction") * np.sqrt(np.outer(in_time, in_space[is_used]))
    shape = len(in_time), int(is_used.sum())
    if centred:
        departures = pm.Normal("departures", 0, scales, shape=shape)
    else:
        departures = scales * pm.Normal("white", shape=shape)
    interaction = np.ascontiguousarray(waves.T) @ departures @ modes[is_used]
    _observe(data, _levels(data) + lasting @ modes + interaction)


def iv_spectral_centred(data):
    _iv_spectral(data, centred=True)


def iv_spectral_non_centred(data):
    _iv_spectral(data, centred=False)
