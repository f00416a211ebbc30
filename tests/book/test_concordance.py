"""Whatever the concordance names exists, and it covers the whole paper."""

import re
from functools import reduce

import pbnb
from tools.chapters import BOOK, ROOT, source

TEXT = source("reference/concordance").read_text(encoding="utf-8")
INDEX = TEXT.split("## Corrections to the preprint")[0]
ENTRIES = re.findall(r"(?m)^- .*(?:\n  .*)*", INDEX)
# The paper's figures that show recordings, for which the book has others.
WITH_DATA = {9, 10, 11, 12, 13, 14, 15, 16, 21}


def names(entry):
    """The functions and the tests that an entry lists, one to a line."""
    listed = re.findall(r"(?m)^  `([\w.]+)`", entry)
    tests = [name for name in listed if name.startswith("test_")]
    return [name for name in listed if name not in tests], tests


def test_each_entry_names_a_public_function_and_a_test_that_exist():
    suite = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("tests/**/test_*.py"))
    assert len(ENTRIES) > 21
    for entry in ENTRIES:
        functions, tests = names(entry)
        assert functions and tests, entry
        for function in functions:
            *modules, name = function.split(".")
            assert name in reduce(getattr, modules, pbnb).__all__, function
        assert [test for test in tests if f"\ndef {test}(" not in suite] == []


def test_all_21_figures_are_listed_once_drawn_once_and_marked_if_they_show_data():
    chapters = "".join(path.read_text(encoding="utf-8") for path in BOOK.glob("*.md"))
    drawn = re.findall(r"name: fig-paper-(\d+)\b", chapters)
    listed = [
        (int(link[1]), "**other recordings**" in entry)
        for entry in ENTRIES
        for link in re.finditer(r"\[Figure (\d+)\]\(#fig-paper-\1\)", entry)
    ]
    assert sorted(map(int, drawn)) == list(range(1, 22))
    assert sorted(listed) == [(number, number in WITH_DATA) for number in range(1, 22)]


def test_each_link_reaches_a_heading():
    links = re.findall(r"\]\(([\w./]+\.md)(?:#([\w-]+))?\)", TEXT)
    assert links
    for page, anchor in links:
        text = (BOOK / "reference" / page).read_text(encoding="utf-8")
        headings = re.findall(r"(?m)^#+ (.*)", text)
        slugs = [re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in headings]
        assert not anchor or anchor in slugs, f"{page}#{anchor}"


def test_each_of_the_six_corrections_has_a_cell():
    corrections = [part for part in TEXT.split("\n### ") if part[0].isdigit()]
    assert ["{code-cell}" in correction for correction in corrections] == [True] * 6
