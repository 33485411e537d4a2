"""The built book in a real browser, from disk and with no network."""

import shutil
from pathlib import Path
from urllib.parse import unquote, urlparse

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

BOOK = Path(__file__).parents[2] / "_build" / "html"
PAGES = sorted(
    p.relative_to(BOOK).as_posix() for p in BOOK.rglob("*.html") if "_static" not in p.parts
)
STUDIES = ["spindles", "ace", "mouse", "nap"]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
# Text outside code and typeset formulas that still has TeX or MyST in it.
RAW = r"""() => {
  const article = document.querySelector("article").cloneNode(true);
  article.querySelectorAll("pre, code, mjx-container, script").forEach(e => e.remove());
  const raw = /\\[a-z(\[]+|\$[^$\n]+\$|\{(cite|term|exercise|solution)[^}]*\}/g;
  return article.textContent.match(raw);
}"""
# For each generated text, its colour and the first opaque background behind it.
COLOURS = r"""all => all.map(e => {
  const rgb = colour => colour.match(/[\d.]+/g).map(Number);
  let behind = e;
  while (rgb(getComputedStyle(behind).backgroundColor).length > 3) behind = behind.parentElement;
  return [rgb(getComputedStyle(e).color), rgb(getComputedStyle(behind).backgroundColor)];
})"""


@pytest.fixture(scope="module")
def browser():
    chromium = next(filter(None, map(shutil.which, ["chromium", "google-chrome", "chrome"])), None)
    assert chromium, "Install Chromium or Chrome."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def page(browser):
    context = browser.new_context(offline=True, viewport={"width": 375, "height": 700})
    page, faults = context.new_page(), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
    yield page
    context.close()
    assert faults == []


def test_the_book_is_built():
    assert {"index.html", "studies/nap.html", "reference/api.html"} <= set(PAGES)


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole_and_fits_a_phone(page, name):
    page.goto((BOOK / name).as_uri())
    page.evaluate("window.MathJax?.startup?.promise")
    for link in set(page.eval_on_selector_all("a[href]", "all => all.map(a => a.href)")):
        if (url := urlparse(link)).scheme == "file":
            target = Path(unquote(url.path))
            assert target.is_file(), link
            assert not url.fragment or f'id="{unquote(url.fragment)}"' in target.read_text(
                "utf-8"
            ), link
    figures = "all => all.map(i => [i.naturalWidth, i.alt])"
    for width, text in page.eval_on_selector_all("article img", figures):
        assert width > 0 and " " in text
    assert (
        page.locator("article .output.caption, article .caption").count()
        >= page.locator("article img:not(.night):visible").count()
    )
    assert not page.locator("article").count() or page.evaluate(RAW) is None
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


@pytest.mark.parametrize("study", STUDIES)
def test_no_figure_has_another_ones_caption_as_its_alternative_text(page, study):
    page.goto((BOOK / f"studies/{study}.html").as_uri())
    texts = "all => all.map(i => [i.alt, i.nextElementSibling.textContent])"
    figures = page.eval_on_selector_all(".cell_output > img", texts)
    assert len(figures) > 10
    for alt, caption in figures:
        assert alt in (caption, "A figure, whose caption follows.")


@pytest.mark.parametrize("study", STUDIES)
def test_solutions_unfold_and_the_notebook_can_be_downloaded(page, study):
    page.goto((BOOK / f"studies/{study}.html").as_uri())
    solutions = page.locator("div.solution").all()
    assert len(solutions) >= 3
    for solution in solutions:
        assert solution.bounding_box()["height"] < 120
        solution.locator("button.toggle-button").first.click()
        expect(solution.get_by_text("Answer:")).to_be_visible()
        assert "toggle-hidden" not in solution.get_attribute("class")
    assert page.locator(f"a[href$='_sources/studies/{study}.ipynb']").count()


def test_search(page):
    page.goto((BOOK / "search.html").as_uri() + "?q=silhouette")
    expect(page.locator("#search-results a[href*='studies/spindles']").first).to_be_visible()


def test_figures_keep_their_own_colours_in_the_dark(page):
    page.emulate_media(color_scheme="dark")
    page.goto((BOOK / "across/primer.html").as_uri())
    assert page.evaluate("document.documentElement.dataset.theme") == "dark"
    figure = page.locator("article img").first
    expect(figure).to_have_css("background-color", "rgb(255, 255, 255)")
    expect(figure).to_have_css("filter", "none")


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_generated_text_stands_out_from_its_background(page, scheme):
    page.emulate_media(color_scheme=scheme)
    page.goto((BOOK / "studies/mouse.html").as_uri())
    colours = np.array(page.eval_on_selector_all("p.sleepbook, .sleepbook td", COLOURS)) / 255
    luminance = colours**2.2 @ [0.2126, 0.7152, 0.0722] + 0.05
    assert (luminance.max(axis=1) / luminance.min(axis=1)).min() > 4.5


@pytest.mark.parametrize("study", STUDIES)
def test_a_slider_moves_by_keyboard(page, study):
    page.goto((BOOK / f"studies/{study}.html").as_uri())
    frames = page.locator("label.slider ~ img:visible")
    before = frames.get_attribute("title")
    page.locator("label.slider input").press("ArrowRight")
    assert frames.count() == 1 and frames.get_attribute("title") != before
    expect(page.locator("label.slider output")).to_have_text(frames.get_attribute("title"))


@pytest.mark.parametrize("name", [*(f"studies/{study}" for study in STUDIES), "across/claims"])
def test_on_a_laptop_nothing_is_cut_off_and_there_is_one_search_box(page, name):
    page.set_viewport_size({"width": 1366, "height": 768})
    page.goto((BOOK / f"{name}.html").as_uri())
    page.eval_on_selector_all("details.table", "all => all.forEach(e => e.open = true)")
    cut = "all => all.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.innerText)"
    assert page.eval_on_selector_all("div.table, section > .cell > .cell_input pre", cut) == []
    assert page.locator(".search-button-field:visible").count() == 1
