"""Deciding which areas a source of neighbours means, with the map as the judge."""

from dmtoolkit.areas.ids import listing, match
from dmtoolkit.areas.remarks import remark
from dmtoolkit.errors import InputError
from dmtoolkit.reading.neighbours import orders
from dmtoolkit.reading.neighbours.agreement import Agreement, Layout
from dmtoolkit.reading.neighbours.links import Links
from dmtoolkit.reading.neighbours.orders import Known, Order
from dmtoolkit.reading.spellings import match_official

# With fewer links, some order agrees by chance, which is no reason to overrule ids that match.
_FEWEST_LINKS = 3
_REMEDY = (
    "Unless the neighbours are meant not to follow the map, label them with the areas' ids, or "
    "leave them out so that they are found from the map."
)


def ids_without_a_map(links: Links, known: Known) -> tuple[str, ...]:
    """An id for each of the source's areas, where nothing can confirm the choice."""
    order = orders.usual_order(links, known)
    if order != orders.by_id(links) and not links.follows_rows:
        remark(
            f"{orders.numbering(links)}, so they were matched by row order: "
            f"{orders.example(links, order)}. Check that the table is in the same order."
        )
    return order.ids


def ids_on_a_map(links: Links, known: Known, layout: Layout) -> tuple[str, ...]:
    """An id for each of the source's areas, in the order that agrees best with the map."""

    def judged(order: Order) -> Agreement:
        return layout.agreement(links.adjacency, match(order.ids, layout.ids))

    possible = orders.possible_orders(links, known)
    if not possible:
        order = orders.usual_order(links, known)
        places = match_official(order.ids, layout.ids) if layout.ids else match(order.ids, ())
        _report_labelled(links, layout.agreement(links.adjacency, places))
        return order.ids
    try:
        usual = orders.usual_order(links, known)
        possible = [usual, *(order for order in possible if order.ids != usual.ids)]
    except InputError:
        usual = None
    scores = {order: score for order in possible if (score := judged(order)).links}
    if not scores:
        return possible[0].ids if usual is None else ids_without_a_map(links, known)
    best = max(scores, key=lambda order: scores[order].rank)
    if usual == orders.by_id(links) and usual in scores and scores[best].links < _FEWEST_LINKS:
        _report_labelled(links, scores[usual])
        return links.ids
    if not scores[best].is_good:
        return _without_agreement(links, usual, best, scores[best])
    _report_choice(links, best, usual, scores)
    _report_strays(links, best.ids, scores[best])
    return best.ids


def _without_agreement(
    links: Links, usual: Order | None, best: Order, score: Agreement
) -> tuple[str, ...]:
    facts = (
        f"{links.source} knows its areas only by number, and no order that was tried agrees with "
        f"the map. At best, following {best.words}, {_share(score)}."
    )
    if usual is None:
        raise InputError(f"{facts} Check that they were made from this map. {_REMEDY}")
    remark(
        f"{facts} The numbers were taken to follow {usual.words}, so areas may have the wrong "
        f"neighbours. {_REMEDY}"
    )
    return usual.ids


def _report_choice(
    links: Links, best: Order, usual: Order | None, scores: dict[Order, Agreement]
) -> None:
    """Say which order was taken, unless it is the usual one and the map confirms it."""
    tied = [order for order in scores if scores[order].rank == scores[best].rank]
    rivals = [order for order in tied[1:] if _pairs(links, order) != _pairs(links, best)]
    taken = (
        f"{links.source} knows its areas only by number. The numbers were taken to follow "
        f"{best.words}, so that {orders.example(links, best)}"
    )
    if rivals and best != orders.by_id(links):
        remark(
            f"{taken}. Following {rivals[0].words} agrees with the map just as well, and gives "
            "other neighbours. To be sure, label the neighbours with the areas' ids."
        )
    elif best != usual:
        other = f" Following {usual.words}, {scores[usual].close:,} do." if usual in scores else ""
        remark(f"{taken}. That order agrees best with the map: {_share(scores[best])}.{other}")


def _report_labelled(links: Links, score: Agreement) -> None:
    if score.is_good:
        _report_strays(links, links.ids, score)
    else:
        remark(
            f"{links.source} does not agree with the map: only {_share(score)}. Unless that is "
            "meant, check that both use the same ids for the same areas."
        )


def _report_strays(links: Links, ids: tuple[str, ...], score: Agreement) -> None:
    if score.strays:
        remark(
            f"{links.source} mostly agrees with the map, but all the neighbours that it gives to "
            f"{listing(ids[i] for i in score.strays)} are far from them. Unless that is meant, "
            "check whether these areas have changed places."
        )


def _share(score: Agreement) -> str:
    return f"{score.close:,} of its {score.links:,} links join areas that touch or lie close"


def _pairs(links: Links, order: Order) -> set[tuple[str, str]]:
    first, second = links.adjacency.nonzero()
    return {(order.ids[i], order.ids[j]) for i, j in zip(first, second, strict=True)}
