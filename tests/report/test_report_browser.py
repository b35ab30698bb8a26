"""The page in a real browser that has no network."""

import os
import shutil
from types import SimpleNamespace

import pytest

from wavebreak.results.files import safe_name

QUIET = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
ALL_DRAWN = "!document.querySelector('figure:not([data-state])')"


@pytest.fixture(scope="module")
def opened(report):
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if not path:
        reason = "Chromium is not on PATH, and CHROMIUM does not name it"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        page = browser.new_page(viewport={"width": 1366, "height": 768}, offline=True)
        page.set_default_timeout(120_000)
        seen = SimpleNamespace(page=page, complaints=[], requests=[])
        page.on("console", lambda message: seen.complaints.append(message.text))
        page.on("pageerror", lambda error: seen.complaints.append(str(error)))
        page.on("request", lambda request: seen.requests.append(request.url))
        page.goto(report.as_uri())
        page.wait_for_function(ALL_DRAWN)
        yield seen
        browser.close()


@pytest.mark.slow
def test_every_chart_draws_with_no_complaint_and_no_request(opened, study, report):
    for name in study.charts:
        figure = opened.page.locator(f"#chart-{safe_name(name)}[data-state=drawn]")
        assert figure.locator(".role-mark path").count(), name
    assert opened.complaints == []
    assert opened.requests == [report.as_uri()]


def test_the_answer_is_on_the_first_screen(opened):
    opened.page.evaluate("scrollTo(0, 0)")
    for part in (".lead .statement", ".lead table", ".lead svg", ".caveat"):
        box = opened.page.locator(part).bounding_box()
        assert box["y"] + box["height"] < 768


def test_a_legend_click_changes_the_chart_and_a_second_undoes_it(opened):
    from playwright.sync_api import expect

    figure = opened.page.locator("#chart-scenarios_odd")
    lines, entry = (
        figure.locator(".mark-line path"),
        figure.locator(".role-legend-label text").first,
    )
    expect(lines).to_have_count(3)
    entry.click(force=True)
    expect(lines).to_have_count(1)
    entry.click(force=True)
    expect(lines).to_have_count(3)
    assert opened.complaints == []


def test_odd_names_stay_text_in_findings_legends_and_tooltips(opened, odd_names):
    page, figure = opened.page, opened.page.locator("#chart-scenarios_odd")
    figure.locator("svg").hover()
    tooltip = page.locator("#vg-tooltip-element.visible").inner_text()
    assert "2025" in tooltip
    for name in odd_names:
        assert name in tooltip
        assert name in page.locator(".lead table").inner_text()
        assert name in figure.locator(".role-legend-label text").all_text_contents()
    assert page.locator("b").count() == 0


def test_a_phone_gets_narrow_charts_and_no_sideways_scrolling(opened):
    opened.page.set_viewport_size({"width": 390, "height": 844})
    opened.page.wait_for_function(
        """[...document.querySelectorAll('.plot')].every(
            (plot) => plot.querySelector('svg')?.getAttribute('width') < 390)"""
    )
    assert opened.page.evaluate("document.documentElement.scrollWidth") <= 390
    assert opened.complaints == []
    opened.page.set_viewport_size({"width": 1366, "height": 768})
