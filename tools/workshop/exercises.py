"""An exercise's scaffold and its check, both made from the book's solution."""

import re
from dataclasses import dataclass

from tools.workshop.checks import Solution

_ANSWER = re.compile(r"^(\w+) = (.+)  # answer$", re.MULTILINE)


@dataclass(frozen=True)
class Exercise:
    """``code`` sets things up, has lines ``name = value  # answer``, and then shows them."""

    label: str
    title: str
    code: str

    def __post_init__(self) -> None:
        if not _ANSWER.search(self.code):
            raise ValueError(f"The solution to {self.label} has no line `name = value  # answer`.")

    def solution(self) -> Solution:
        return {
            "code": self._up_to_last_answer(),
            "answers": dict(_ANSWER.findall(self.code)),
            "predict": self.title.startswith("Predict"),
        }

    def scaffold(self) -> list[str]:
        """The cells that a participant fills in."""
        blanks = _ANSWER.sub(r"\1 = ...", self._up_to_last_answer())
        cell = f'from checks import check\n\n{blanks}\n\ncheck("{self.label}")'
        first = '# Before you compute: what do you expect? Say it in words.\nprediction = ""'
        return [first, cell] if self.solution()["predict"] else [cell]

    def _up_to_last_answer(self) -> str:
        *_, last = _ANSWER.finditer(self.code)
        return self.code[: last.end()]
