"""Every prior with its parameters fixed, limiting cases among them."""

import dmtoolkit as dm

GAUSSIAN = [
    dm.IID(0.5),
    dm.ICAR(0.7),
    dm.BYM(0.7, 0.3),
    dm.BYM(0.7, 0),
    dm.BYM2(0.6, 0.8),
    dm.BYM2(0.6, 0),
    dm.BYM2(0.6, 1),
    dm.ProperCAR(0.6, 0.95),
    dm.ProperCAR(0.6, -0.8),
    dm.Leroux(0.6, 0.7),
    dm.Leroux(0.6, 1),
    dm.SAR(0.6, 0.9),
    dm.SAR(0.6, -0.7),
    dm.GaussianProcess(0.6, 2.5),
    dm.SMARS(0.6, [1]),
    dm.SMARS(0.6, [0.5, 0.3, 0.2]),
    dm.NeighbourhoodMixture(0.8, [0.4, 0.6], ["all"]),
    dm.NeighbourhoodMixture(0.8, [0, 1], ["all"]),
    dm.NeighbourhoodMixture(0.8, [0.2, 0.7, 0.1], [1, "all"]),
    dm.NeighbourhoodMixture(0.8, [0, 0.9, 0.1], [1, "all"]),
    dm.NeighbourhoodMixture(0.8, [0, 0.7, 0.3], [1, 3]),
    dm.NeighbourhoodMixture(0.8, [0.1, 0.4, 0.2, 0.1, 0.1, 0.1]),
    dm.NeighbourhoodMixture(0.8, [0.2, 0.5, 0.3], [1], [2 * dm.Graph.line(16).adjacency]),
    dm.Similarity("factor", 0.5, 0.2),
    dm.Similarity(["x", "factor"], 0.2, 0.1),
    dm.AdaptiveLeroux("factor", 0.6, [1, -1], 0),
    dm.AdaptiveLeroux(sigma=0.6, lam=[k / 15 for k in range(16)]),
]
FIXED = [
    *GAUSSIAN,
    dm.AdaptiveLeroux("factor", 0.6, [0.5, -1], 0.7),
    dm.StudentT(0.5, 0.2, 9),
    dm.StudentT(0.5, 0.2, 9, per_area=True),
    dm.Slash(0.5, 0.2, 9),
    dm.Slash(0.5, 0, 9, per_area=True),
    dm.LawsonClark(0.5, 0.4, 0.2),
]
# Their covariances are simulated.
NOT_NORMAL = [dm.Partition(0.5, 0.2), dm.Potts(0.8, 3, 3), dm.GammaMovingAverage(1.0, 2, 5)]
