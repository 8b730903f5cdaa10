"""The space-time priors' covariances, written out in full; and a choice of their two samplers."""

from contextlib import ExitStack, contextmanager
from unittest import mock

import numpy as np

import dmtoolkit as dm
from dmtoolkit.sampling.pseudo_data.modes import ModalTarget


@contextmanager
def sampled_by(form):
    """A context in which a prior that has both forms uses "modes", or "periods", on any counts."""
    with ExitStack() as patches:
        patches.enter_context(mock.patch.object(ModalTarget, "replacement", return_value=None))
        for kind in (dm.AR1, dm.Interaction) if form == "periods" else ():
            patches.enter_context(mock.patch.object(kind, "_in_modes", return_value=None))
        yield


def laplacian(adjacency):
    degrees = adjacency.sum(axis=1)
    return np.diag(np.where(degrees > 0, degrees, 1.0)) - adjacency


def walk(periods):
    return np.linalg.pinv(laplacian(np.eye(periods, k=1) + np.eye(periods, k=-1)))


def scaled(covariance, labels):
    logs = np.log(np.diag(covariance))
    typical = np.exp([logs[labels == label].mean() for label in labels])
    return covariance / np.sqrt(np.outer(typical, typical))


def centred(periods):
    return np.arange(periods) - (periods - 1) / 2


def ar1(space, periods, rho_time, sigma_time, stationary=True):
    """`space` is the spatial prior's covariance matrix."""
    variances = [1 / (1 - rho_time**2) if stationary else 1.0]
    for _ in range(periods - 1):
        variances.append(rho_time**2 * variances[-1] + 1)
    time = np.array(
        [
            [variances[min(s, t)] * rho_time ** abs(s - t) for s in range(periods)]
            for t in range(periods)
        ]
    )
    return np.kron(time, space) + sigma_time**2 * np.kron(walk(periods), np.ones_like(space))


def interaction(space, graph, periods, kind, sigma_time, sigma_interaction):
    in_time, in_space = np.eye(periods), np.eye(graph.n)
    if kind in ("II", "IV"):
        in_time = scaled(walk(periods), np.zeros(periods))
    if kind in ("III", "IV"):
        in_space = scaled(np.linalg.pinv(laplacian(graph.adjacency.toarray())), graph.labels)
    return (
        np.kron(np.ones((periods, periods)), space)
        + sigma_time**2 * np.kron(walk(periods), np.ones_like(space))
        + sigma_interaction**2 * np.kron(in_time, in_space)
    )


def linear_trend(space, slope, periods):
    time = centred(periods)
    return np.kron(np.ones((periods, periods)), space) + np.kron(np.outer(time, time), slope)


def covariance(prior, areas, periods):
    """Of a prior whose parameters are all fixed. `areas` are data without periods."""
    space = prior.space.covariance(areas)
    if isinstance(prior, dm.AR1):
        return ar1(space, periods, prior.rho_time, prior.sigma_time, prior.stationary)
    if isinstance(prior, dm.Interaction):
        scales = prior.sigma_time, prior.sigma_interaction
        return interaction(space, areas.graph, periods, prior.kind, *scales)
    return linear_trend(space, prior.slope.covariance(areas), periods)
