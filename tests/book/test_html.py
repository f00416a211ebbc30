"""The built book, opened from its folder in a real browser."""

import re
import shutil
import subprocess
import sys
import zipfile
from io import BytesIO
from operator import attrgetter

import nbformat
import page_checks
import pytest
from bs4 import BeautifulSoup
from page_checks import CHECKS, Visit
from PIL import Image

import pbnb
from tools import book, chapters

PAPER_CHAPTERS = [
    "model",
    "steady_state",
    "relaxation",
    "spike_statistics",
    "ratio_map",
    "binning",
    "subsampling",
]
LATER_CHAPTERS = ["uncertainty", "coupling", "growth", "your_recording", "experiment", "cortex"]
CHAPTERS = PAPER_CHAPTERS + LATER_CHAPTERS


@pytest.fixture
def visit(browser, built_book):
    yield lambda name, **options: Visit(browser, built_book / f"{name}.html", **options)
    for context in browser.contexts:
        context.close()


@pytest.mark.parametrize("name", [*(f"book/{p}" for p in chapters.pages()), "search"])
def test_nothing_is_wrong_with_the_page(visit, name):
    opened = visit(name)
    findings = {check.__name__: found for check in CHECKS if (found := check(opened))}
    assert not findings
    if (chapter := name.removeprefix("book/")) in CHAPTERS:
        assert_is_a_whole_chapter(opened.page, chapter)
        assert not page_checks.tables_without_captions(opened)


@pytest.mark.skipif(not page_checks.AXE.exists(), reason="axe is installed by `make lint`")
def test_axe_finds_an_empty_table_header(visit):
    opened = visit("book/reference/glossary")
    opened.each("article th", "e => { e.textContent = '' }")
    assert "empty-table-header" in page_checks.inaccessible_parts(opened)[0]


def test_a_moved_page_keeps_its_old_address(visit):
    page = visit("book/reference/notation").page
    page.wait_for_url(re.compile("glossary.html"))


def assert_is_a_whole_chapter(page, name):
    exercises = page.locator("div.exercise").count()
    assert exercises >= 3
    assert page.locator("div.exercise:has(.cell_input)").count() == exercises
    assert page.locator("div.solution:has(.cell_output)").count() == exercises
    explorers = page.locator(".pbnb-explorer, .pbnb-live:has(canvas)").count()
    assert explorers >= (name in [*PAPER_CHAPTERS, "coupling", "growth"])
    assert page.locator("article h2").last.inner_text().startswith("What to remember")


@pytest.mark.parametrize("name", [page for page in chapters.executable_pages() if "/" not in page])
def test_the_page_offers_its_own_notebook(built_book, name):
    page = BeautifulSoup((built_book / f"book/{name}.html").read_bytes(), "html.parser")
    single, archive = (built_book / "book" / a["href"] for a in page.select("a[download]"))
    cells = nbformat.read(single, 4).cells
    assert [cell.source for cell in cells if cell.cell_type == "code"] == chapters.code(name)
    packed = {entry.partition("/")[2] for entry in zipfile.ZipFile(archive).namelist()}
    needed = re.findall(r'"\.\./(data/[^"]+)"', "".join(chapters.code(name)))
    assert {f"notebooks/{single.name}", "requirements.txt", *needed} <= packed


def test_source_and_launch_buttons_appear_with_a_known_repository(tmp_path, monkeypatch):
    for name in ("book", "data", "_config.yml"):
        source = chapters.ROOT / name
        (shutil.copytree if source.is_dir() else shutil.copy)(source, tmp_path / name)
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: book/index\n")
    with (tmp_path / "_config.yml").open("a", encoding="utf-8") as settings:
        settings.write("    nb_execution_mode: 'off'\n")
    monkeypatch.setenv("GITHUB_REPOSITORY", "some-lab/pbnb")
    monkeypatch.setenv("GITHUB_REF_NAME", "main")
    monkeypatch.setenv("PYTHONPATH", str(chapters.ROOT))  # for the extensions in tools/
    # From within the copy, which on Windows may be on another drive than the project.
    command = [sys.executable, "-c", book._JUPYTER_BOOK, "build", "."]
    subprocess.run(command, check=True, cwd=tmp_path)
    html = (tmp_path / "_build/html/book/index.html").read_text(encoding="utf-8")
    for address in ("/some-lab/pbnb/blob/main/book/index.md", "mybinder.org/v2/gh/some-lab/pbnb"):
        assert address in html


def test_the_folder_opens_at_the_front_page(browser, built_book):
    page = browser.new_page()
    page.goto((built_book / "index.html").as_uri())
    page.wait_for_url((built_book / "book" / "index.html").as_uri())


@pytest.mark.parametrize("width", [360, 1280])
def test_search_works_from_the_folder(visit, width):
    opened = visit("book/conclusions", viewport={"width": width, "height": 800})
    page = opened.page
    page.locator("button.search-button__button:visible").last.click()
    page.locator("dialog[open] input[type=search]").fill("avalanche")
    page.keyboard.press("Enter")
    page.locator("#search-results a[href*='binning.html']").first.click()
    page.wait_for_url(re.compile("book/binning.html"))
    assert opened.errors == opened.outside == []


def test_figures_and_sliders_stand_out_in_the_dark_theme(visit):
    opened = visit("book/relaxation", color_scheme="dark")
    assert opened.page.locator("html").get_attribute("data-theme") == "dark"
    for selector in ("figure img", ".pbnb-explorer img:visible", ".pbnb-explorer label"):
        element = opened.page.locator(selector).first
        darkest, lightest = Image.open(BytesIO(element.screenshot())).convert("L").getextrema()
        assert lightest - darkest > 150, selector


def test_the_api_page_shows_no_text_that_python_or_sphinx_made_up(built_book):
    html = (built_book / "book/reference/api.html").read_text(encoding="utf-8")
    text = re.sub(r"<[^>]+>", "", html)
    # Sphinx takes what stands before a colon in a property's docstring for its type.
    assert re.findall(r"Alias for field|numpy\.dtype\[|\bType:", text) == []


def test_the_api_page_has_every_public_name(built_book):
    html = (built_book / "book/reference/api.html").read_text(encoding="utf-8")
    documented = {
        attrgetter(name)(pbnb)
        for name in re.findall(r'<dt class="sig[^>]* id="pbnb\.([\w.]+)"', html)
        if name.count(".") < 1 + (name.split(".")[0] in pbnb._MODULES)
    }
    for module in (pbnb, *(getattr(pbnb, name) for name in pbnb._MODULES)):
        missing = [name for name in module.__all__ if getattr(module, name) not in documented]
        assert not missing, module.__name__


def test_a_build_counts_as_current_only_until_a_source_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(chapters, "ROOT", tmp_path)
    monkeypatch.setattr(book, "_BUILT_FROM", tmp_path / "built-from")
    assert not book.is_current()
    for name in ("book/model.md", "pbnb/readers/text.py", "data/table.csv", "_config.yml"):
        book._BUILT_FROM.write_text(book._fingerprint())
        assert book.is_current()
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("changed")
        assert not book.is_current()


def added(html):
    return "</article>", f"{html}</article>"


UNWRAPPED_OUTPUT = f'<div class="cell_output"><pre style="white-space: pre">{"x" * 60}</pre></div>'
WIDE_TABLE = (
    '<div class="cell_output"><div class="output text_html"><table class="dataframe">'
    f"<tr>{'<td>0.12345</td>' * 8}</tr></table></div></div>"
)
DAMAGE = [
    (page_checks.closed_menu, ("pydata-sphinx-theme.js", "missing.js")),
    (page_checks.closed_solutions, ("solution dropdown", "solution")),
    (page_checks.closed_solutions, added("<style>.solution section {opacity: 0}</style>")),
    (page_checks.dead_sliders, ("oninput=", "data-unused=")),
    (page_checks.broken_images, added('<img src="missing.png" alt="Not there.">')),
    (page_checks.images_without_words, added('<img src="../_static/plus.png">')),
    (page_checks.dead_links, added('<a href="missing.html">link</a>')),
    (page_checks.dead_links, added('<a href="binning.html#missing">link</a>')),
    (page_checks.bad_latex, added(r'<span class="math">\(\frac{1}\)</span>')),
    (page_checks.bad_latex, added(r'<span class="math">\(\unknown\)</span>')),
    (page_checks.bad_latex, added("<p>$ r/s $</p>")),
    (page_checks.bad_latex, ("tex-chtml.js", "missing.js")),
    (page_checks.sideways_scroll, added('<div style="width: 500px">wide</div>')),
    (page_checks.clipped_results, added(UNWRAPPED_OUTPUT)),
    (page_checks.clipped_results, added(WIDE_TABLE)),
    (page_checks.clipped_code, added(f"<pre>{'x' * 120}</pre>")),
    (page_checks.too_heavy, added(f"<!-- {'x' * page_checks.MAX_BYTES} -->")),
    (page_checks.console_errors, added("<script>undefinedFunction()</script>")),
    (page_checks.outside_requests, added('<img src="http://localhost/refused-unsent.png">')),
]


@pytest.fixture(scope="module")
def spare_book(browser, built_book, tmp_path_factory):
    """With a short page, quick to open, that has a part of each kind and passes every check."""
    folder = shutil.copytree(built_book, tmp_path_factory.mktemp("spare") / "html")
    page = BeautifulSoup((folder / "book/relaxation.html").read_bytes(), "html.parser")
    parts = [page.select_one(f"article {part}") for part in ("div.solution", ".pbnb-explorer")]
    article = page.select_one("article")
    article.clear()
    article.extend(parts)
    for link in page.select("a[href^='#']"):
        link.decompose()
    (folder / "book/short.html").write_text(str(page), encoding="utf-8")
    opened = Visit(browser, folder / "book/short.html")
    assert not [finding for check in CHECKS for finding in check(opened)]
    opened.page.close()
    return folder


@pytest.mark.parametrize(("check", "change"), DAMAGE, ids=[check.__name__ for check, _ in DAMAGE])
def test_each_check_notices_its_fault(browser, spare_book, check, change):
    html = (spare_book / "book/short.html").read_text(encoding="utf-8")
    assert change[0] in html
    damaged = spare_book / "book/damaged.html"
    damaged.write_text(html.replace(*change), encoding="utf-8")
    opened = Visit(browser, damaged)
    assert check(opened)
    opened.page.close()
