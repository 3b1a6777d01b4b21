"""The page in headless Chromium."""

import base64
import itertools
from xml.etree import ElementTree

import numpy as np
import pytest
from browsers import chromium
from made_up_study import HOSTILE, MadeUpStudy
from playwright.sync_api import expect

from hedgeplan.report.figures import sections_of
from hedgeplan.report.page import write_page
from hedgeplan.report.palette import COLOURS

pytestmark = pytest.mark.xdist_group("browser")

SHAPES = ".role-mark path[aria-label]"
PIXELS = """async (png) => {
    const image = await createImageBitmap(await (await fetch(`data:image/png;base64,${png}`)).blob());
    const canvas = new OffscreenCanvas(image.width, 1).getContext("2d");
    canvas.drawImage(image, 0, 0);
    return [...canvas.getImageData(0, 0, image.width, 1).data];
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    study = MadeUpStudy(tmp_path_factory.mktemp("study"), HOSTILE, distributions=["uniform", "<b>odd"])
    results = study.results()
    write_page(study.folder / "report.html", results, sections_of(results))
    return (study.folder / "report.html").as_uri()


@pytest.fixture(scope="module")
def opened(browser, report):
    page, problems = browser.new_page(viewport={"width": 1280, "height": 800}, offline=True), []
    page.on("console", lambda message: message.type in ("error", "warning") and problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("request", lambda request: request.url != report and problems.append(request.url))
    page.set_default_timeout(120_000)
    page.goto(report)
    return page, problems


@pytest.fixture
def page(opened):
    """Whatever a test does must cause no error and no request."""
    page, problems = opened
    settle(page)
    yield page
    assert problems == []


def settle(page):
    page.wait_for_selector("[aria-busy=true]", state="detached")


def undrawn(page):
    settle(page)
    return page.evaluate(
        """shapes => [...document.querySelectorAll("figure")].filter((figure) => {
            const plots = [...figure.querySelectorAll(".panels .role-scope[class*=concat]:not([class*=layer])")];
            const isDrawn = (plot) => [...plot.querySelectorAll(shapes)].some((shape) => shape.getBBox().width > 1);
            return !plots.length || !plots.every(isDrawn);
        }).map((figure) => figure.id)""",
        SHAPES,
    )


def test_every_chart_is_drawn_in_every_view(page):
    assert page.locator("figure").count() == 11
    assert undrawn(page) == []
    spare = page.locator(".panels").evaluate_all(
        "all => all.map((box) => box.clientWidth - box.querySelector('svg').clientWidth)"
    )
    assert 0 <= min(spare) <= max(spare) < 20

    chart = page.locator("#cost-distribution .panels")
    before = chart.locator(".role-mark text").all_text_contents()
    for button in page.locator(".views button:not([aria-pressed=true])").element_handles():
        button.dispatch_event("click")
    page.locator("#energy-flows select").select_option("Robust")
    assert undrawn(page) == []
    assert chart.locator(".role-mark text").all_text_contents() != before


def test_names_stay_text(page):
    assert page.evaluate("window.ran") is None
    assert page.locator("main img, main b, main script, .panels a").count() == 0
    assert set(page.locator("#ranks .panels .role-mark text").all_text_contents()) >= set(HOSTILE)
    assert set(page.locator("#gains .panels .role-legend-label").all_text_contents()) == set(HOSTILE)
    assert set(page.locator(".builds tbody th").all_text_contents()) == set(HOSTILE)


@pytest.mark.parametrize("figure", ["capacity-by-strategy", "energy-flows"])
def test_pointing_at_a_shape_names_it_as_text(page, figure):
    tips, shapes = [], page.locator(f"#{figure} .panels .mark-rect{SHAPES}").all()
    for shape in shapes[:: len(shapes) // 12 or 1][:6]:
        shape.hover(force=True)
        tips.append(page.locator("#vg-tooltip-element.visible").text_content())
        assert tips[-1] == shape.get_attribute("aria-label")
    assert all("GW" in tip for tip in tips)
    assert any(name in tip for name in HOSTILE[:3] for tip in tips)
    assert page.locator("#vg-tooltip-element *").count() == 0


def test_a_click_on_the_legend_dims_the_other_series(page):
    entry = page.locator("#gains .panels .role-legend-label text").nth(1)
    entry.click(force=True)
    page.wait_for_selector(f"#gains {SHAPES}[opacity='0.15']")
    bars = page.locator(f"#gains .panels {SHAPES}").evaluate_all(
        "bars => bars.map((b) => [b.ariaLabel, b.getAttribute('opacity')])"
    )
    assert {(tip.startswith(entry.text_content()), opacity) for tip, opacity in bars} == {(True, "1"), (False, "0.15")}


def test_the_wheel_zooms_only_with_shift_and_a_double_click_goes_back(page):
    bar = page.locator(f"#flexibility {SHAPES}").first
    bar.hover(force=True)
    outline = bar.get_attribute("d")
    bar.dispatch_event("wheel", {"deltaY": -200})
    assert bar.get_attribute("d") == outline
    page.keyboard.down("Shift")
    page.mouse.wheel(0, -200)
    page.keyboard.up("Shift")
    expect(bar).not_to_have_attribute("d", outline, timeout=120_000)
    bar.dblclick(force=True)
    expect(bar).to_have_attribute("d", outline, timeout=120_000)


def test_a_page_on_its_own_exports_a_figure(page):
    with page.expect_download() as download:
        page.locator("#gains .beneath > a").click()
    drawing = ElementTree.parse(download.value.path()).getroot()
    assert download.value.suggested_filename == "gains.svg"
    assert {"".join(text.itertext()) for text in drawing.findall(".//{*}text")} >= set(HOSTILE)


def test_a_menu_that_the_browser_restores_names_the_view_that_is_shown(page):
    menu = page.locator("#energy-flows select")
    shown = menu.input_value()
    menu.evaluate("menu => { menu.selectedIndex = 1; dispatchEvent(new Event('pageshow')); }")
    expect(menu).to_have_value(shown)


def test_the_decision_is_on_the_first_screen(page):
    assert page.locator(".builds tbody tr").first.evaluate("row => row.getBoundingClientRect().bottom + scrollY") < 800


def test_the_keyboard_opens_a_table_with_the_values_of_the_view_that_is_shown(page):
    figure = page.locator("#cost-distribution")
    figure.locator("button").last.press("Enter")
    settle(page)
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    means = figure.locator("table:visible").first.locator("tbody td:first-of-type").all_text_contents()
    assert len(means) == 9
    assert set(means) <= set(figure.locator(".panels .role-mark text").all_text_contents())
    assert page.locator("figure:not(:has(.beneath:not([hidden]) tbody td))").count() == 0


def test_no_printed_label_is_below_8_pt_or_beyond_the_paper(page):
    page.emulate_media(media="print")
    sizes = page.locator(".printed text").evaluate_all(
        "all => all.map((text) => parseFloat(getComputedStyle(text).fontSize) * text.currentCSSZoom)"
    )
    widths = page.locator("svg.marks:visible").evaluate_all(
        "all => all.map((svg) => svg.getBoundingClientRect().width)"
    )
    page.emulate_media(media="screen")
    assert 0.75 * min(sizes) >= 8
    a4 = 96 * (210 - 24) / 25.4
    assert (len(widths), sum(width > a4 for width in widths)) == (11, 1)  # The Sankey diagram lies on its side.


def test_a_phone_gets_every_chart_and_no_sideways_scroll(page):
    page.set_viewport_size({"width": 360, "height": 740})
    page.wait_for_function("() => document.querySelector('#gains svg')?.width.baseVal.value <= 328")
    assert undrawn(page) == []
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    too_wide = "boxes => boxes.filter((box) => box.scrollWidth > box.clientWidth).map((box) => box.parentNode.id)"
    assert page.locator(".panels").evaluate_all(too_wide) == ["energy-flows"]
    assert page.locator("main data").evaluate_all("all => all.filter((n) => n.getClientRects().length > 1).length") == 0
    assert page.locator(".key-figures strong data").count() == 5

    bar = page.locator(f"#flexibility .panels {SHAPES}").first
    bar.dispatch_event("pointerup", {"pointerType": "touch", "bubbles": True})
    assert page.locator("#tapped:visible").text_content() == bar.get_attribute("aria-label")


@pytest.mark.parametrize("deficiency", ["protanopia", "deuteranopia", "tritanopia"])
def test_the_colours_stay_apart_for_colour_blind_readers(browser, deficiency):
    colours = list(COLOURS.values())
    page = browser.new_page(viewport={"width": 10 * len(colours), "height": 10})
    swatches = "".join(f"<i style='flex: 1; height: 10px; background: {colour}'></i>" for colour in colours)
    page.set_content(f"<body style='margin: 0; display: flex'>{swatches}")
    page.context.new_cdp_session(page).send("Emulation.setEmulatedVisionDeficiency", {"type": deficiency})

    seen = np.reshape(page.evaluate(PIXELS, base64.b64encode(page.screenshot()).decode()), (-1, 4))[5::10, :3]
    assert np.abs(seen - [list(bytes.fromhex(colour[1:])) for colour in colours]).max() > 40
    assert min(np.linalg.norm(one - other) for one, other in itertools.combinations(seen, 2)) > 40
