"""The built book, opened from its folder in a real browser."""

import re
import shutil
from io import BytesIO
from operator import attrgetter

import page_checks
import pytest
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
CHAPTERS = [*PAPER_CHAPTERS, "uncertainty", "your_recording"]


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


@pytest.mark.parametrize("name", CHAPTERS)
def test_the_chapter_has_its_exercises_and_explorer(visit, name):
    page = visit(f"book/{name}").page
    exercises = page.locator("div.exercise").count()
    assert exercises >= 3
    assert page.locator("div.solution:has(.cell_output)").count() == exercises
    assert page.locator(".pbnb-explorer").count() >= (name in PAPER_CHAPTERS)
    assert page.locator("article h2").last.inner_text().startswith("What to remember")


def test_the_folder_opens_at_the_front_page(browser, built_book):
    page = browser.new_page()
    page.goto((built_book / "index.html").as_uri())
    page.wait_for_url((built_book / "book" / "index.html").as_uri())


@pytest.mark.parametrize("width", [360, 1280])
def test_search_works_from_the_folder(visit, width):
    opened = visit("book/model", viewport={"width": width, "height": 800})
    page = opened.page
    page.locator("button.search-button__button:visible").last.click()
    page.locator("dialog[open] input[type=search]").fill("avalanche")
    page.keyboard.press("Enter")
    page.locator("#search-results a[href*='binning.html']").first.click()
    page.wait_for_url(re.compile("book/binning.html"))
    assert opened.errors == opened.outside == []


def test_figures_and_sliders_stand_out_in_the_dark_theme(visit):
    opened = visit("book/model", color_scheme="dark")
    assert opened.page.locator("html").get_attribute("data-theme") == "dark"
    for selector in ("figure img", ".pbnb-explorer img:visible", ".pbnb-explorer label"):
        element = opened.page.locator(selector).first
        darkest, lightest = Image.open(BytesIO(element.screenshot())).convert("L").getextrema()
        assert lightest - darkest > 150, selector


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
    (page_checks.clipped_results, added(f'<div class="cell_output"><pre>{"x" * 60}</pre></div>')),
    (page_checks.clipped_results, added(WIDE_TABLE)),
    (page_checks.clipped_code, added(f"<pre>{'x' * 120}</pre>")),
    (page_checks.too_heavy, added(f"<!-- {'x' * page_checks.MAX_BYTES} -->")),
    (page_checks.console_errors, added("<script>undefinedFunction()</script>")),
    (page_checks.outside_requests, added('<img src="http://localhost/refused-unsent.png">')),
]


@pytest.fixture(scope="module")
def spare_book(built_book, tmp_path_factory):
    return shutil.copytree(built_book, tmp_path_factory.mktemp("spare") / "html")


@pytest.mark.parametrize(("check", "change"), DAMAGE, ids=[check.__name__ for check, _ in DAMAGE])
def test_each_check_notices_its_fault(browser, spare_book, check, change):
    html = (spare_book / "book/model.html").read_text(encoding="utf-8")
    assert change[0] in html
    damaged = spare_book / "book/damaged.html"
    damaged.write_text(html.replace(*change), encoding="utf-8")
    opened = Visit(browser, damaged)
    assert check(opened)
    opened.page.close()
