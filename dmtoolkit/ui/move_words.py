"""What a chain's proposals were, and how they fared, in words for the Sampler page."""

from html import escape

from dmtoolkit.priors import Prior
from dmtoolkit.ui.race import Lane

# For those names in `Fit.acceptance` that don't explain themselves. The page fits no covariates.
_PLAINER = {
    "birth": "the birth of a cluster",
    "death": "the death of a cluster",
    "shift": "a centre's step to a neighbouring area",
    "switch": "a change in which centre wins a tie",
    "heights": "a new risk for one cluster",
    "batch of moves": "a batch of those moves, checked against the true likelihood",
    "split": "a split of the kernel's last weight in two",
    "merge": "a merge of the kernel's last two weights",
    "omega": "a transfer between two of the kernel's weights",
    "weights": "a transfer between two of the mixture's weights",
    "all the sources at once": "a nudge of all the sources at once",
    "coefficients": "a new intercept",
    "parameters, drawn afresh": "all the parameters, drawn afresh",
    "parameters, by a leap": "all the parameters, by a long step",
    "parameters, by a short step": "all the parameters, by a short step",
    "one parameter alone": "one of the parameters, by a short step",
    "the prior's own move": "a move that is special to this prior",
}
_WRAPS = 'style="white-space: normal"'  # or the table would be wider than a phone


def _in_words(move: str, prior: Prior) -> str:
    if move in _PLAINER:
        return _PLAINER[move]
    parameter = prior.parameters().get(move)
    return f"a new {parameter.symbol}" if parameter else move


def latest_moves(lane: Lane, prior: Prior) -> str:
    """What became of the proposals of the latest step."""
    outcomes = []
    for move, tried in lane.last_tried.items():
        words, accepted = _in_words(move, prior), lane.last_accepted[move]
        if tried == 1:
            fate = "accepted" if accepted else "rejected"
            outcomes.append(f"{words[0].upper()}{words[1:]} was {fate}.")
        elif tried:
            outcomes.append(f"Of {tried} proposals of {words}, it accepted {accepted}.")
    return " ".join(outcomes)


def moves_table(sampler: str, lane: Lane, prior: Prior) -> str:
    rows = "".join(
        f'<tr><th scope="row" {_WRAPS}>{escape(_in_words(move, prior))}</th>'
        f"<td>{share:.0%}</td></tr>"
        for move, share in lane.acceptance.items()
    )
    head = f'<th scope="col" {_WRAPS}>{escape(sampler)} proposes</th><th scope="col">accepted</th>'
    return f"<table><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table>"
