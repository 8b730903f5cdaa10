"""The same models in PyMC, each in the forms that might suit NUTS best."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import sparse

import dmtoolkit as dm


def _edges(data):
    upper = sparse.triu(data.graph.adjacency, 1, format="coo")
    return upper.row, upper.col


def _unit_icar(data):
    """Pairwise differences of a zero-sum field. The map must be connected."""
    assert data.graph.components == 1
    first, second = _edges(data)
    u = pm.ZeroSumNormal("u", sigma=1e4, shape=data.n)  # so wide that only the constraint acts
    pm.Potential("icar", -0.5 * pt.sum((u[first] - u[second]) ** 2))
    return u


def _observe(data, eta):
    risk = pm.Deterministic("risk", pt.exp(eta))
    pm.Potential("counts", pt.sum(data.observed * eta - data.expected * risk))


def bym2(data):
    scale = np.exp(np.log(dm.ICAR(1).variance(data)).mean())
    with pm.Model() as model:
        sigma, phi = pm.HalfNormal("sigma"), pm.Uniform("phi")
        mixed = pt.sqrt(phi / scale) * _unit_icar(data)
        mixed += pt.sqrt(1 - phi) * pm.Normal("v", shape=data.n)
        _observe(data, pm.Flat("intercept") + sigma * mixed)
    return model
