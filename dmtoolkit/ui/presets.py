"""Starting points for the priors app, among them the papers' figures."""

from typing import NamedTuple

from dmtoolkit.priors import (
    BYM,
    BYM2,
    ICAR,
    SMARS,
    AdaptiveLeroux,
    Leroux,
    NeighbourhoodMixture,
    Prior,
    ProperCAR,
    Similarity,
    Slash,
    StudentT,
)


class Preset(NamedTuple):
    hint: str
    priors: tuple[Prior, ...]
    map: str = "line"
    size: int = 51


PRESETS = {
    "Three priors to start with": Preset(
        "Drag ρ towards 1: the correlation reaches further and further, yet TCV doesn't move.",
        (ProperCAR(0.5, 0.8), ICAR(0.5), SMARS(0.5, [0.6, 0.3, 0.1])),
    ),
    "SMARS paper: ICAR, 51 areas": Preset(
        "Move σ, or the number of areas: the curve keeps its shape, and ends near −0.25.",
        (ICAR(1),),
    ),
    "SMARS paper: ICAR, 501 areas": Preset(
        "The correlation turns negative 106 steps out; on 51 areas it does so at 11.",
        (ICAR(1),),
        size=501,
    ),
    "SMARS paper: BYM": Preset(
        "Raise σ iid: the independent part flattens the curve.",
        (BYM(0.3, 0.15), BYM(0.3, 0.6), BYM(0.3, 1.5)),
    ),
    "SMARS paper: proper CAR": Preset(
        "The decay is about exponential, and ρ sets its speed.",
        (ProperCAR(1, 0.5), ProperCAR(1, 0.9), ProperCAR(1, 0.99)),
    ),
    "SMARS paper: three kernels": Preset(
        "Move a weight ω: the correlation always ends at twice the order.",
        (SMARS(1, [0.3, 0.7]), SMARS(1, [0, 0, 0, 1]), SMARS(1, [0.3] + [0.1] * 7)),
    ),
    "SMARS paper: growing order": Preset(
        "With equal weights, a larger m reaches further. At m = 0 the areas are independent.",
        (SMARS(1, [1]), SMARS(1, [0.25] * 4), SMARS(1, [0.125] * 8)),
    ),
    "SMARS paper: shapes at m = 3": Preset(
        "One order allows very different curves.",
        tuple(SMARS(1, it) for it in ([0.7, 0.1, 0.1, 0.1], [0.25] * 4, [0.1, 0.1, 0.1, 0.7])),
    ),
    "Mixture paper: components": Preset(
        "Raise the weight of all: every pair gains the same correlation, however far apart.",
        (
            NeighbourhoodMixture(1, [0.02, 0.978, 0.002], [1, "all"]),
            NeighbourhoodMixture(1, [0.7, 0.3], ["all"]),
            NeighbourhoodMixture(1, [0.1, 0.4, 0.3, 0.2], [1, 2, 3]),
        ),
    ),
    "Similarity paper: unlike neighbours": Preset(
        "Click areas on either side of the step in the factor, and see who shares with whom.",
        (Similarity("step", 1, 0.05), AdaptiveLeroux("step", 0.5, [3, -1.5], 0), Leroux(0.5, 0.95)),
    ),
    "Heavy-tails paper: ν": Preset(
        "Lower ν and watch the draws: only a ψ for each area makes single areas stand out.",
        (StudentT(0.1, 0.2, 3, per_area=True), StudentT(0.1, 0.2, 3), Slash(0.1, 0.2, 3, True)),
    ),
    "TCV paper: Leroux": Preset(
        "At one σ, a larger λ means a smaller TCV and more smoothing. Then press Match TCV.",
        (Leroux(0.2, 0.1), Leroux(0.2, 0.5), Leroux(0.2, 0.9)),
        "north_carolina",
    ),
    "TCV paper: BYM": Preset(
        "The independent variance is ¼, 1 and 4 times the spatial one.",
        (BYM(0.2, 0.1), BYM(0.2, 0.2), BYM(0.2, 0.4)),
        "north_carolina",
    ),
    "Where TCV misleads": Preset(
        "Drag φ to 1: the published TCV dips and jumps, and the free-level one doesn't.",
        (BYM2(1, 0.99), SMARS(1, [0, 0, 0, 1])),
    ),
}
