"""The note above the Priors app's figures: a preset's claim, or a challenge and its verdict."""

from collections.abc import Callable
from html import escape

from dmtoolkit.ui.parts.sheet import Sheet
from dmtoolkit.ui.presets import PRESETS

_TEMPLATE = """
<div class="note inset">
  <p data-text="task"></p>
  <div class="row spaced" data-text="buttons"></div>
  <div role="status"><p class="spaced" data-text="verdict"></p></div>
</div>
"""
_BUTTONS = {"check": "Check my answer", "reveal": "Show the answer", "another": "Try another"}


class TaskBox(Sheet):
    """`actions` has a function for each of the buttons "check", "reveal" and "another"."""

    def __init__(self, **actions: Callable[[], None]) -> None:
        super().__init__(_TEMPLATE)
        self.preset = ""  # the name of the one whose note is shown
        for name in _BUTTONS:
            self.on(name, actions[name])

    def say(self, words: str) -> None:
        self.preset = ""
        self.write(task=escape(words), buttons="", verdict="")

    def introduce(self, name: str) -> None:
        self.preset, preset = name, PRESETS[name]
        task = f"{escape(preset.claim)} <b>What to look for.</b> {escape(preset.look_for)}"
        self.write(task=task, buttons="", verdict="")

    def pose(self, question: str) -> None:
        self.preset = ""
        buttons = (
            f'<button data-action="{key}">{label}</button>' for key, label in _BUTTONS.items()
        )
        self.write(
            task=f"<b>Challenge.</b> {escape(question)}", buttons="".join(buttons), verdict=""
        )

    def judge(self, heading: str, words: str = "") -> None:
        self.write(verdict=f"<b>{heading}</b> {escape(words)}" if heading else "")
