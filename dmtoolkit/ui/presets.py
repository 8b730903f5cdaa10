"""Starting points for the Priors app, among them the papers' figures."""

from typing import NamedTuple

from dmtoolkit.priors import (
    AR1,
    BYM,
    BYM2,
    ICAR,
    SMARS,
    AdaptiveLeroux,
    Interaction,
    Leroux,
    LinearTrend,
    NeighbourhoodMixture,
    Prior,
    ProperCAR,
    Similarity,
    Slash,
    StudentT,
)


class Preset(NamedTuple):
    """Priors on a map, with the claim that they illustrate and what to look for in the figures."""

    claim: str
    look_for: str
    priors: tuple[Prior, ...]
    map: str = "line"
    size: int = 51
    periods: int = 0
    part: str = "whole"  # or only the "interaction", with periods


_SMARS = "Botella-Rocamora, López-Quílez and Martínez-Beneito (2013)"
_MIXTURE = "Rodrigues and Assunção (2012)"
_TCV = "Retegui, Gelfand, Etxeberria and Ugarte (2025)"
_EQUAL_VARIANCES = ((0.4, 0), (0.29, 0.7), (0.125, 0.95))  # σ and ρ, with one σ² / (1 − ρ²)

PRESETS = {
    "One prior to start with": Preset(
        "The map here is the simplest there is: a line of areas, each with a neighbour on "
        "either side.",
        "Drag λ to the right. Likeness reaches further along the line, and the prior smooths "
        "more. Then scroll down, and see its random draw turn from jitter into long waves.",
        (Leroux(0.5, 0.5),),
    ),
    "Three priors to start with": Preset(
        "Priors that all make neighbours alike can still differ greatly in how far that reaches.",
        "Drag ρ towards 1. A's correlation reaches further and further, yet its total conditional "
        "variance doesn't move. Only B, whose effects must sum to zero, turns negative.",
        (ProperCAR(0.5, 0.8), ICAR(0.5), SMARS(0.5, [0.6, 0.3, 0.1])),
    ),
    "SMARS paper: ICAR, 51 areas": Preset(
        f"{_SMARS} argue that the intrinsic prior is too rigid: it has no parameter for how far "
        "the correlation reaches.",
        "Move σ, or change the number of areas. The correlation curve keeps its shape, and always "
        "ends near −0.25.",
        (ICAR(1),),
    ),
    "SMARS paper: ICAR, 501 areas": Preset(
        f"{_SMARS} show that under the intrinsic prior the size of the map, and not the disease, "
        "sets how far the correlation reaches.",
        "The correlation turns negative 106 steps out. On 51 areas it does so at 11.",
        (ICAR(1),),
        size=501,
    ),
    "SMARS paper: BYM": Preset(
        f"{_SMARS} show that adding an independent part weakens the intrinsic prior's "
        "correlations, but does not shorten their reach.",
        "Raise σ iid, and the curve flattens. All three curves still cross zero at the same step.",
        (BYM(0.3, 0.15), BYM(0.3, 0.6), BYM(0.3, 1.5)),
    ),
    "SMARS paper: proper CAR": Preset(
        f"{_SMARS} note that the proper conditional autoregressive (CAR) prior can choose its "
        "reach, but that its curve always has the same, exponential, shape.",
        "The three values of ρ are 0.5, 0.9 and 0.99. See how near 1 it must be before areas five "
        "steps apart are much alike.",
        (ProperCAR(1, 0.5), ProperCAR(1, 0.9), ProperCAR(1, 0.99)),
    ),
    "SMARS paper: three kernels": Preset(
        f"{_SMARS} propose spatial moving average risk smoothing (SMARS), in which both the reach "
        "and the shape of the correlation are free.",
        "Drag a bar of the weights ω. The shape changes, but the correlation is never negative, "
        "and is always 0 beyond twice the order m.",
        (SMARS(1, [0.3, 0.7]), SMARS(1, [0, 0, 0, 1]), SMARS(1, [0.3] + [0.1] * 7)),
    ),
    "SMARS paper: growing order": Preset(
        f"{_SMARS} use the order m to set the reach, so that the counts can say how local a "
        "disease's pattern is.",
        "The orders are 0, 3 and 7, with equal weights. Raise A's m from 0, where the areas are "
        "independent, and watch its curve catch up with the others.",
        (SMARS(1, [1]), SMARS(1, [0.25] * 4), SMARS(1, [0.125] * 8)),
    ),
    "SMARS paper: shapes at m = 3": Preset(
        f"{_SMARS} show that one order allows very different correlation curves.",
        "All three curves end at six steps. Raise the decay, which moves the weight to the wider "
        "discs, and A's sharp peak becomes a gentle slope.",
        tuple(SMARS(1, it) for it in ([0.7, 0.1, 0.1, 0.1], [0.25] * 4, [0.1, 0.1, 0.1, 0.7])),
    ),
    "Mixture paper: every order": Preset(
        f"{_MIXTURE} propose that we need not choose who counts as a neighbour. Their main model "
        "gives a weight to every size of neighbourhood, and lets the counts choose.",
        "Raise the decay, which hands weight to wider neighbourhoods. These hold many areas, so a "
        "little weight there cuts the total conditional variance a lot. B has one order alone.",
        (NeighbourhoodMixture(1), Leroux(1, 0.8)),
    ),
    "Mixture paper: components": Preset(
        f"{_MIXTURE} split the correlation into a local part, which fades with distance, and a "
        "global part that all pairs of areas share.",
        "Raise A's last bar, the weight of the whole map. The far end of its curve lifts, since "
        "every pair gains that correlation however far apart they are. B has only the global part.",
        (
            NeighbourhoodMixture(1, [0.02, 0.978, 0.002], [1, "all"]),
            NeighbourhoodMixture(1, [0.7, 0.3], ["all"]),
            NeighbourhoodMixture(1, [0.1, 0.4, 0.3, 0.2], [1, 2, 3]),
        ),
    ),
    "Similarity paper: unlike neighbours": Preset(
        "Baptista and colleagues argue that where risk changes sharply at a border, an area should "
        "borrow from areas that are like it, and not from those that are merely next to it.",
        "The risk factor here steps up after area 30. Click the areas on either side of that "
        "step. A opposes the two sides, B cuts the areas at the step loose, and C ignores it.",
        (Similarity("step", 1, 0.05), AdaptiveLeroux("step", 0.5, [3, -1.5], 0), Leroux(0.5, 0.95)),
    ),
    "Heavy-tails paper: ν": Preset(
        "Torres-Avilés, Icaza and Arellano-Valle (2012) give the effects heavy tails, so that an "
        "area of extreme risk is not smoothed away. B is their model, with one scale for the map.",
        "Lower ν and watch the draws. Single areas stand out only under A and C, which give each "
        "area a scale of its own. Under B the whole spatial pattern is stretched together.",
        (StudentT(0.1, 0.2, 3, per_area=True), StudentT(0.1, 0.2, 3), Slash(0.1, 0.2, 3, True)),
    ),
    "TCV paper: Leroux": Preset(
        f"{_TCV} propose the total conditional variance (TCV) as a measure of how much a prior "
        "will smooth, before any counts are seen.",
        "The values of λ are 0.1, 0.5 and 0.9. At one σ, a larger λ means a smaller TCV. Press "
        "Match TCV: the three then have one TCV, and their correlations still differ.",
        (Leroux(0.2, 0.1), Leroux(0.2, 0.5), Leroux(0.2, 0.9)),
        "north_carolina",
    ),
    "TCV paper: BYM": Preset(
        f"{_TCV} use the total conditional variance (TCV) to show that this prior smooths less as "
        "its independent part grows.",
        "The independent variance is ¼, 1 and 4 times σ². Compare the three values of TCV above "
        "the figures, and see the red patch on the maps fade.",
        (BYM(0.2, 0.1), BYM(0.2, 0.2), BYM(0.2, 0.4)),
        "north_carolina",
    ),
    "Where TCV misleads": Preset(
        "A small total conditional variance (TCV) is said to mean strong smoothing. It can also "
        "mean only that the other areas happen to determine the last one.",
        "Drag φ to 1. The solid line of TCV dips and then jumps, though the prior hardly changes. "
        "The dashed one doesn't. B has a TCV near 0, yet its variance is 1 in every area.",
        (BYM2(1, 0.99), SMARS(1, [0.25] * 4)),
    ),
    "The four kinds of interaction": Preset(
        "Knorr-Held (2000) lets each area depart from a lasting map and a common trend in four "
        "ways. Its departures may last (kind II), be shared by neighbours (III), do both (IV), or "
        "do neither (I).",
        "A has upright stripes, B level bands and C broad patches. Choose kind I in A's menu, and "
        "only speckle is left. Then set “Figures show” to the whole effect: the lasting map hides "
        "much of the difference.",
        tuple(Interaction(BYM2(0.5, 0.7), kind, 0.1, 0.3) for kind in ("II", "III", "IV")),
        size=31,
        periods=16,
        part="interaction",
    ),
    "How long a map lasts: ρ": Preset(
        "Martínez-Beneito, López-Quílez and Botella-Rocamora (2008) let each period's map keep a "
        "share ρ of the one before, so that the counts can say how long a pattern lasts.",
        "The values of ρ are 0, 0.7 and 0.95. A draws a new map in every period, while C's hardly "
        "changes. Drag A's ρ up, and its level bands grow into patches. The curve over time "
        "widens, and the curve over steps stays as it is.",
        tuple(AR1(Leroux(sigma, 0.95), rho, 0) for sigma, rho in _EQUAL_VARIANCES),
        size=31,
        periods=16,
    ),
    "Straight lines or wandering trends": Preset(
        "Bernardinelli and colleagues (1995) give each area a straight line through time. That "
        "needs few counts, but it assumes a great deal.",
        "Under A, every column changes colour once, in the middle period, and the correlation over "
        "time jumps from 1 to −1 there. Under B an area's trend can bend, and turn back.",
        (
            LinearTrend(BYM2(0.5, 0.7), BYM2(0.06, 0.7), 0),
            Interaction(BYM2(0.5, 0.7), "IV", 0, 0.3),
        ),
        size=31,
        periods=16,
        part="interaction",
    ),
}
