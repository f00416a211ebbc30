"""Chapters as notebooks for plain JupyterLab, with or without their solutions."""

import posixpath
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import jupytext
import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tools.workshop import prose
from tools.workshop.exercises import Exercise


@dataclass
class Chapter:
    """A MyST source, and the file names of all the notebooks that it may link to."""

    source: Path
    notebook_names: Mapping[str, str]

    def notebook(self, *, solutions: bool) -> str:
        """The text of an ``.ipynb`` file, the same each time for the same chapter."""
        try:
            cells = [cell for cell in self._cells(solutions) if cell.source.strip()]
        except ValueError as error:
            raise ValueError(f"{self.source.name}: {error}") from None
        for number, cell in enumerate(cells):
            cell.id = f"cell-{number}"
        kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
        return nbformat.writes(new_notebook(cells=cells, metadata={"kernelspec": kernel})) + "\n"

    @cached_property
    def _source_cells(self) -> list[NotebookNode]:
        return jupytext.read(self.source, fmt="md:myst").cells

    @cached_property
    def _names(self) -> dict[str, str]:
        """What each label in the chapter is called in a sentence."""
        text = "\n\n".join(c.source for c in self._source_cells if c.cell_type == "markdown")
        exercises = [b.options["label"] for b in prose.blocks(text) if b.name in _EXERCISES]
        equations = prose.equation_labels(text)
        figures = [_figure(cell).get("name") for cell in self._source_cells]
        return {
            **{label: f"({n})" for n, label in enumerate(equations, 1)},
            **{label: f"Exercise {n}" for n, label in enumerate(exercises, 1)},
            **{label: "the figure" for label in figures if label},
        }

    @cached_property
    def exercises(self) -> dict[str, Exercise]:
        """By label, in the chapter's order."""
        found, titles, label = {}, {}, None
        for cell in self._source_cells:
            if cell.cell_type == "code" and label in found:
                raise ValueError(f"The solution to {label} has more than one cell.")
            if cell.cell_type == "code" and label:
                found[label] = Exercise(label, titles[label], cell.source)
            for block in prose.blocks(cell.source if cell.cell_type == "markdown" else ""):
                if block.name in _EXERCISES:
                    titles[block.options["label"]] = block.argument
                elif block.name in ("solution-start", "solution-end"):
                    label = block.argument
        if missing := titles.keys() - found.keys():
            raise ValueError(f"The solution to {min(missing)} needs a cell of code.")
        return found

    def _cells(self, solutions: bool) -> Iterator[NotebookNode]:
        in_solution = False
        for cell in self._source_cells:
            if cell.cell_type == "code":
                if solutions or not in_solution:
                    yield from self._code(cell)
                continue
            for piece in _split_at_exercises(cell.source):
                in_solution |= piece.name == "solution-start"
                if solutions or not in_solution:
                    yield self._markdown(self._heading(piece) + piece.body)
                elif piece.name == "solution-start":
                    yield from map(new_code_cell, self.exercises[piece.argument].scaffold())
                in_solution &= piece.name != "solution-end"
        if in_solution:
            raise ValueError("A {solution-start} has no {solution-end}.")

    def _heading(self, piece: prose.Block) -> str:
        if piece.name in _EXERCISES:
            return f"### {self._names[piece.options['label']]}. {piece.argument}\n\n"
        if piece.name == "solution-start":
            return f"**Solution to {self._names[piece.argument].lower()}**\n\n"
        return ""

    def _code(self, cell: NotebookNode) -> Iterator[NotebookNode]:
        code = new_code_cell(cell.source)
        if {"hide-input", "hide-cell", "remove-input"} & set(cell.metadata.get("tags", ())):
            code.metadata["jupyter"] = {"source_hidden": True}
        yield code
        if caption := _figure(cell).get("caption"):
            yield self._markdown(f"**Figure.** {caption}")

    def _markdown(self, source: str) -> NotebookNode:
        return new_markdown_cell(prose.plain(source, names=self._names, link=self._link))

    def _link(self, text: str, target: str) -> str:
        if re.match(r"[a-z]+:", target):
            return f"[{text}]({target})"
        path, _, anchor = target.partition("#")
        if not path.endswith(".md"):
            if path.startswith("../data/"):
                return f"[{text}]({target})"
            # A label has no address in JupyterLab, so its words stand alone.
            if words := text or self._names.get(anchor or path):
                return words
            raise ValueError(f"The link to {target} needs words of its own.")
        page = posixpath.normpath(path).removesuffix(".md")
        text = text or posixpath.basename(page).replace("_", " ")
        if page in self.notebook_names:
            return f"[{text}]({self.notebook_names[page]})"
        if page.startswith("../data/"):
            return f"[{text}]({path})"
        # JupyterLab would open an HTML page with neither its style nor its maths.
        return f"{text} (in the HTML book)"


_EXERCISES = ("exercise", "exercise-start")
_BOUNDS = (*_EXERCISES, "exercise-end", "solution-start", "solution-end")


def _split_at_exercises(source: str) -> Iterator[prose.Block]:
    """Exercises and solutions one by one, and the text between them whole."""
    between: list[prose.Block] = []
    for block in prose.blocks(source):
        if block.name in _BOUNDS:
            yield _rejoined(between)
            yield block
            between = []
        else:
            between.append(block)
    yield _rejoined(between)


def _rejoined(blocks: list[prose.Block]) -> prose.Block:
    fence = "`" * 8
    return prose.Block(
        "",
        "\n".join(
            b.body
            if b.name in ("", "listing")
            else f"{fence}{{{b.name}}} {b.argument}\n\n{b.body}\n{fence}"
            for b in blocks
        ),
    )


def _figure(cell: NotebookNode) -> Mapping[str, str]:
    return cell.metadata.get("mystnb", {}).get("figure", {})
