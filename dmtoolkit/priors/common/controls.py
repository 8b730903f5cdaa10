"""What a prior may add to the sliders that its parameters get anyway."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

Turned = TypeVar("Turned", covariant=True)


class Entry(NamedTuple):
    """The names of one number in a parameter that is a list."""

    name: str  # in tables, as in weights[order 1]
    meaning: str  # beside its slider in a notebook
    plain_meaning: str  # the same for a newcomer, in the apps
    short_name: str  # under its bar


class Control(NamedTuple, Generic[Turned]):
    """A slider over the whole numbers from `least` to `most`, for what is no parameter."""

    symbol: str
    meaning: str
    help: str
    value: int
    most: int
    before: str  # the parameter whose sliders follow it
    turn: Callable[[int], Turned]  # gives the prior at another value
    least: int = 0
