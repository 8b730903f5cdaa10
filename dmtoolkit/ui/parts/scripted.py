"""Panel components whose scripts and styles are plain files of this package."""

from functools import cache
from pathlib import Path
from typing import Any

from panel.custom import JSComponent

_STATIC = Path(__file__).parent / "static"


@cache
def static(file_name: str) -> str:
    return (_STATIC / file_name).read_text("utf-8")


def script(*names: str) -> str:
    """A component's script. Each name is a file in static/, and the function that it defines."""
    calls = "; ".join(f"{name}(context)" for name in names)
    sources = "\n".join(static(f"{name}.js") for name in names)
    return f"{sources}\nexport function render(context) {{ {calls} }}"


class Scripted(JSComponent):
    """A component that fills the width it is given, and whose script is ready to run as it is."""

    def __init__(self, **params: Any) -> None:
        super().__init__(**{"sizing_mode": "stretch_width", "margin": 0} | params)

    def _get_properties(self, doc: Any) -> dict[str, Any]:
        # Without a bundle's name, the browser would compile the script again for each component.
        return super()._get_properties(doc) | {"bundle": f"dmtoolkit-{hash(self._esm)}"}
