"""Which arguments of `dm.read` a message offers, so that a page or a command can offer them too."""

import inspect
import re

from dmtoolkit.reading.pipeline import read

_OFFERED = re.compile(r"(?<![\w.'\"])([a-z_]+)=")


def mentioned_in(message: str) -> list[str]:
    """The arguments that the message writes as `name=`, in its own order."""
    arguments = inspect.signature(read).parameters
    return [name for name in dict.fromkeys(_OFFERED.findall(message)) if name in arguments]
