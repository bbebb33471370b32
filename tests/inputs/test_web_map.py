"""The map works in a real browser with no network."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import kmedian
from kmedian import Instance

pytest.importorskip("xstatic.pkg.leaflet")
HOSTILE = (
    "</script><script>window.broken = 1</script><img src=x onerror='window.broken = 1'>{{data}}"
)
# The share of the canvas that is painted, and where a point is on the screen.
PAINTED = """() => {
    const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
    return pixels.filter((value, i) => i % 4 == 3 && value).length * 4 / pixels.length;
}"""


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("google-chrome")
    if program is None:
        (pytest.fail if os.environ.get("KMEDIAN_BROWSER") else pytest.skip)("needs Chromium")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program, args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )


@pytest.fixture
def page(browser):
    """Opens map.html offline. At the end, nothing may have gone wrong or been asked for."""
    context, faults = browser.new_context(offline=True), []
    tab = context.new_page()
    tab.on("console", lambda message: faults.append(message.text))
    tab.on("pageerror", lambda error: faults.append(str(error)))
    tab.on("request", lambda request: request.url.startswith("file:") or faults.append(request.url))
    yield lambda: tab.goto(Path("map.html").resolve().as_uri()) and tab
    context.close()
    assert faults == []


def tooltip_at(tab, side, number):
    tab.mouse.move(*tab.evaluate(f"[{side}.left[{number}], {side}.top[{number}]]"))
    return tab.inner_text(".leaflet-tooltip")


@pytest.mark.slow
@pytest.mark.parametrize("axes", ["lon,lat", "x,y"])
def test_points_are_drawn_with_tooltips_and_ids_stay_text(cli, page, axes):
    text = f'id,{axes}\n"{HOSTILE}",10,50\n007,11,50\nc,12,50\nfar,11,58\n'
    assert cli("solve a.csv -k 1 --unserved-cost 200 --plot map.html", a_csv=text).code == 0
    tab = page()
    assert tab.evaluate(PAINTED) > 1e-4
    assert tooltip_at(tab, "customers", 0).startswith(f"{HOSTILE}\ncenter 007\ncost ")
    assert tab.locator(".leaflet-overlay-pane path").count() == 1  # the line to its center
    assert tooltip_at(tab, "centers", 0).startswith("007\ncenter of ")
    assert ("unserved" in tooltip_at(tab, "customers", 3)) == (axes == "lon,lat")
    assert tab.evaluate("window.broken") is None
    before = tab.evaluate("customers.left[2] - customers.left[0]")
    tab.click(".leaflet-control-zoom-out")
    assert tab.evaluate("customers.left[2] - customers.left[0]") == pytest.approx(before / 2)
    left = tab.evaluate("customers.left[0]")
    tab.evaluate("map.panBy([50, 0], {animate: false}) && 0")
    assert tab.evaluate("customers.left[0]") == pytest.approx(left - 50)


@pytest.mark.slow
def test_a_hundred_thousand_customers(page):
    points = np.random.default_rng(0).normal((50, 10), (1, 2), (100_000, 2))
    instance = Instance.from_points(points, points[:200], metric="haversine")
    kmedian.save_map(instance, kmedian.solve(instance, 30, time_limit=0), "map.html")
    assert Path("map.html").stat().st_size < 6e6
    tab = page()
    assert tab.evaluate(PAINTED) > 0.03
    assert "Zoom in" in tab.inner_text("#hint")
    tab.evaluate("map.setView(position(customers, 777), 14) && 0")
    assert tooltip_at(tab, "customers", 777).startswith("777\ncenter ")
