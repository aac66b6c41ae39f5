"""The report in Chromium, at the widths of a laptop, a tablet and a phone."""

import os
import shutil

import numpy as np
import pytest
from helpers import bowl, run
from selenium import webdriver

from sdfl_dist import calibrate, select
from sdfl_dist.report import write_report

FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)
MARKUP = '<script>document.title="taken"</script><img src="lost.png">'
NAMES = [f'">{MARKUP}', r"$\oops$ {{ 7 * 7 }}", "温度", "long" * 60, "lone\udc80"]

PLOT_TEXTS = """
const texts = [...document.querySelectorAll("svg text")];
return texts.filter(text => text.checkVisibility()).map(text => {
    const box = text.getBoundingClientRect(), plot = text.closest("svg").getBoundingClientRect();
    return {
        words: text.textContent,
        pixels: parseFloat(getComputedStyle(text).fontSize) * text.getScreenCTM().a,
        outside: Math.max(plot.left - box.left, box.right - plot.right),
    };
});
"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    driver = shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in (*FLAGS, f"--user-data-dir={tmp_path_factory.mktemp('profile')}"):
        options.add_argument(flag)
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium refuses root otherwise
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    def simulate(x, rng):
        if rng.random() < 0.1:
            raise ValueError(f"</pre>{MARKUP}" + "wide" * 100)
        return 1.234e5 * bowl(x, rng)

    folder = tmp_path_factory.mktemp("report") / "<i>run"
    run(simulate, [3] * 5, bounds=(-1.23456e120, 9), names=NAMES, run_dir=folder)
    write_report(folder, folder.parent / "report.html")
    return (folder.parent / "report.html").as_uri()


def assert_report_opens_cleanly(browser, folder, width):
    write_report(folder, folder / "report.html")
    screen = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.get((folder / "report.html").as_uri())
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    assert browser.find_elements("css selector", "script, img") == []


@pytest.mark.parametrize("width", [1280, 768, 390])
def test_it_fits_and_is_legible(browser, page, width):
    screen = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.get(page)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    for figure in browser.find_elements("tag name", "figure"):
        assert sum(plot.is_displayed() for plot in figure.find_elements("tag name", "svg")) == 1
    texts = browser.execute_script(PLOT_TEXTS)
    assert len(texts) > 50
    assert [text for text in texts if not 11.5 <= text["pixels"] <= 18] == []
    assert [text for text in texts if text["outside"] > 1] == []


def test_users_text_stays_text(browser, page):
    browser.get(page)
    names = [*NAMES[:-1], r"lone\udc80"]
    for place in ("#answer tbody th", "#paths h3"):
        assert [cell.text for cell in browser.find_elements("css selector", place)] == names
    assert f"</pre>{MARKUP}" in browser.find_element("tag name", "pre").text
    assert browser.title.startswith("<i>run")
    assert browser.find_elements("css selector", "script, img, i") == []


@pytest.mark.parametrize("width", [1280, 390])
def test_calibration_with_constraints_fits_and_keeps_text_as_text(browser, tmp_path, width):
    def simulate(x, rng):
        curve = x[0] * np.exp(-x[1] * np.arange(9)) + 0.1 * rng.normal(size=9)
        return {MARKUP: curve, f"{MARKUP}!": curve.sum(), f"{MARKUP}?": x[0]}

    target = {MARKUP: 5 * np.exp(-0.3 * np.arange(9)), f"{MARKUP}!": 18}
    options = {"names": NAMES[:2], "budget": 60, "rng": 1, "workers": 0, "run_dir": tmp_path}
    calibrate(simulate, [3, 0.5], target, sigma=0.1, constraints=f"`{MARKUP}!` <= 30", **options)
    assert_report_opens_cleanly(browser, tmp_path, width)
    for place in ("#fit h2", "#fit figcaption", "#parameters", "#constraints", "#outputs"):
        assert MARKUP in browser.find_element("css selector", place).text
    assert [text for text in browser.execute_script(PLOT_TEXTS) if text["outside"] > 1] == []


@pytest.mark.parametrize("width", [1280, 390])
def test_choices_fit_and_stay_text(browser, tmp_path, width):
    def simulate(policy, a, rng):
        if rng.random() < 0.05:
            raise ValueError
        return 0.3 * (policy != NAMES[0]) + (a - 1) ** 2 + 0.1 * rng.normal()

    options = {"choices": {"policy": NAMES}, "bounds": (-4, 4), "run_dir": tmp_path}
    run(simulate, {"policy": NAMES[3], "a": 3}, **options)
    assert_report_opens_cleanly(browser, tmp_path, width)
    for place in ("#ranking", "#answer"):
        assert MARKUP in browser.find_element("css selector", place).text
    texts = browser.execute_script(PLOT_TEXTS)
    assert {"温度", "$\\oops$… * 7 }}"} <= {text["words"] for text in texts}
    assert [text for text in texts if text["outside"] > 1] == []


@pytest.mark.parametrize("width", [1280, 390])
def test_designs_fit_and_stay_text(browser, tmp_path, width):
    def simulate(a, rng):
        return a**2 / 20 + a * rng.normal() if rng.random() > 0.05 else None

    designs = {label: {"a": k + 1} for k, label in enumerate(NAMES)}
    select(simulate, designs, 100, rng=1, workers=0, run_dir=tmp_path)
    assert_report_opens_cleanly(browser, tmp_path, width)
    assert MARKUP in browser.find_element("css selector", "#designs").text
    texts = browser.execute_script(PLOT_TEXTS)
    assert [text["words"] for text in texts].count("温度") == 2
    assert [text for text in texts if text["outside"] > 1 or not 11.5 <= text["pixels"] <= 18] == []


def test_it_asks_for_nothing_else(browser, page):
    browser.get(page)
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.get_log("browser") == []  # where a request that the page's policy blocks shows
