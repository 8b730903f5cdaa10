"""Refusing work that would not fit in memory, before any is taken."""

from dmtoolkit.errors import InputError

_ALWAYS_THERE = 2**28
_SHARE = 0.7


def spare_bytes(wanted: int) -> float:
    if wanted < _ALWAYS_THERE:
        return _ALWAYS_THERE
    import psutil

    return _SHARE * psutil.virtual_memory().available


def check_draws(chains: int, draws: int, quantities: int) -> None:
    needed = 8 * chains * draws * quantities
    if needed > (allowed := spare_bytes(needed)):
        raise InputError(
            f"{chains} chains of {draws:,} draws would need {needed / 1e9:,.1f} GB, and "
            f"{allowed / 1e9:,.1f} GB can be spared. "
            f"Ask for draws={int(draws * allowed / needed)} or fewer, or for fewer chains."
        )
