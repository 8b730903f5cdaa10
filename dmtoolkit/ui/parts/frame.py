"""The outermost sheet of an app, which shows when the app is busy."""

import param

from dmtoolkit.ui.parts.scripted import script, static
from dmtoolkit.ui.parts.sheet import Sheet


class Frame(Sheet):
    """A sheet that dims its figures, and says so, when an answer takes over 300 ms.

    The browser keeps the time, since a server that is busy can't say that it is. After each use of
    a control it sends a numbered question, which is answered once the work in hand is finished.
    """

    answer = param.List(default=[0, 0], doc="The last question answered; the results shown so far.")
    address = param.String(doc="The query that brings back this state, for the address bar.")

    _esm = script("sheet", "frame")
    _stylesheets = (*Sheet._stylesheets, static("frame.css"))

    def __init__(self, template: str, **params: object) -> None:
        status = '<div class="working" role="status"></div>'
        waiting = '<div role="status"><p class="note inset" data-text="compiling"></p></div>'
        super().__init__(f'{status}<div class="frame">{waiting}{template}</div>', **params)
        self._question = self._tasks = 0
        self.on("ask", self._hear)

    def _hear(self, question: int) -> None:
        self._question = question
        if not self._tasks:
            self.answer = [question, self.answer[1]]

    def begin_task(self) -> None:
        self._tasks += 1

    def end_task(self) -> None:
        self._tasks -= 1
        answered, results = self.answer
        self.answer = [answered if self._tasks else self._question, results + 1]
