"""nbval runs the notebooks in reference/. These tests show that doing so checks the chapters."""

import re
import shutil
import subprocess
import sys

import nbformat
import pytest

from tools import chapters, references

PAGES = chapters.executable_pages()


def test_each_page_is_in_the_table_of_contents():
    files = [*chapters.BOOK.glob("*.md"), *chapters.BOOK.glob("reference/*.md")]
    assert sorted(files) == sorted(chapters.source(page) for page in chapters.pages())


def test_each_copy_belongs_to_a_page():
    assert sorted(references.FOLDER.glob("*.ipynb")) == sorted(map(references.path, PAGES))


@pytest.mark.parametrize("page", PAGES)
def test_the_copy_holds_the_code_of_its_page(page):
    copy = nbformat.read(references.path(page), as_version=4)
    assert [cell.source for cell in copy.cells] == references.code(page), (
        f"run `make references CHAPTERS={page}`, and read what changes"
    )


@pytest.mark.parametrize("page", PAGES)
def test_the_copy_holds_numbers_and_exempts_no_cell(page):
    copy = nbformat.read(references.path(page), as_version=4)
    assert not any(cell.metadata or "NBVAL_" in cell.source for cell in copy.cells)
    assert first_printed_number(copy) is not None


def test_one_changed_digit_makes_nbval_fail(tmp_path):
    notebook = nbformat.read(references.path("spike_statistics"), as_version=4)
    index, output, position = first_printed_number(notebook)
    del notebook.cells[index + 1 :]
    for name in ("book", "data", "tools"):
        shutil.copytree(chapters.ROOT / name, tmp_path / name)
    folder = tmp_path / "tests" / "reference"
    folder.mkdir(parents=True)
    for name in ("pyproject.toml", "tests/conftest.py"):
        shutil.copy(chapters.ROOT / name, tmp_path / name)

    nbformat.write(notebook, folder / "unchanged.ipynb")
    holder, key = text_of(output)
    digit = str((int(holder[key][position]) + 1) % 10)
    holder[key] = holder[key][:position] + digit + holder[key][position + 1 :]
    nbformat.write(notebook, folder / "changed.ipynb")

    command = [sys.executable, "-m", "pytest", "-n0", "tests/reference"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    failed = re.findall(r"FAILED \S*?(\w+)\.ipynb::Cell (\d+)", result.stdout)
    assert failed == [("changed", str(index))], result.stdout
    assert f"1 failed, {2 * index + 1} passed" in result.stdout


def first_printed_number(notebook):
    """The cell's index, the output and the position of the last digit of the first decimal."""
    for index, cell in enumerate(notebook.cells):
        for output in cell.outputs:
            holder, key = text_of(output)
            if number := re.search(r"\d\.\d+", holder[key]):
                return index, output, number.end() - 1
    return None


def text_of(output):
    """Where the text that nbval compares is kept, for printed lines and for tables."""
    return (output, "text") if output.output_type == "stream" else (output.data, "text/plain")
