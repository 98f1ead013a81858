"""A campaign on the page."""

from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

from browsing import NASTY, SMALL, await_text, click, sending, shown


def well(browser, name):
    return WebDriverWait(browser, 60, 0.05).until(
        lambda _: browser.find_element(By.CSS_SELECTOR, f".well[title^='{name} (']"))


def choose(browser, name, label):
    await_text(browser, f"#{name}-choice", label)
    Select(browser.find_element(By.ID, f"{name}-choice")).select_by_visible_text(label)


def await_wells(browser, count):
    WebDriverWait(browser, 60, 0.05).until(
        lambda _: len(browser.find_elements(By.CSS_SELECTOR, ".well[href]")) >= count)


def test_each_cartridge_and_polarity_has_its_plate_and_a_well_opens_its_injection(daemon, browser):
    for cartridge in ["C18", "HILIC"]:
        for polarity in ["positive", "negative"]:
            daemon.ctl("simulate", "screen", "--marked", "--samples", "10", "--cartridge",
                       cartridge, "--polarity", polarity, *SMALL)
    browser.get(daemon.url)
    await_text(browser, "#plate h2", "HILIC · negative")
    choose(browser, "cartridge", "C18")
    choose(browser, "polarity", "positive")
    choose(browser, "colour", "verapamil")
    await_text(browser, "#amount-curve", "Curve of verapamil")
    WebDriverWait(browser, 60, 0.05).until(
        lambda _: "carry over" in well(browser, "A10").get_attribute("title"))
    assert " nM (" in well(browser, "A8").get_attribute("aria-label")
    well(browser, "A8").click()
    await_text(browser, "#title", "Run 1/9: P1 A8")
    await_text(browser, "#scroller", "verapamil")

    browser.refresh()
    await_text(browser, "#title", "Run 1/9: P1 A8")
    await_text(browser, "#amount-curve", "Curve of verapamil")
    daemon.ctl("reprocess", "1")
    await_text(browser, "#stage", "revision")
    browser.back()
    await_text(browser, "#title", "Run 4/11")
    await_text(browser, "#plate h2", "C18 · positive")


def test_the_plate_outlasts_a_calibrant_run_and_other_campaigns_can_be_chosen(daemon, browser):
    daemon.ctl("simulate", "screen", "--samples", "2", "--campaign", NASTY, *SMALL)
    daemon.ctl("simulate", "screen", "--samples", "3", "--cartridge", NASTY, *SMALL)
    daemon.ctl("simulate", "calibrant", "--quiet")
    browser.get(daemon.url)
    await_text(browser, "#title", "tune mix")
    await_text(browser, "#plate h2", NASTY)
    await_text(browser, "#plate h2", "campaign's 3 wells")
    choose(browser, "campaign", NASTY)
    await_text(browser, "#plate h2", "campaign's 2 wells")
    assert browser.execute_script("return window.ran") is None


def test_the_keyboard_keeps_its_place_and_a_well_opens_while_its_run_lasts(daemon, browser):
    browser.get(daemon.url)
    with sending(daemon, "simulate", "screen", "--marked", "--samples", "2000", "--speed", "40",
                 *SMALL):
        await_wells(browser, 4)
        browser.execute_script("arguments[0].focus()", well(browser, "A1"))
        for count, name in enumerate(["A2", "A3", "A4"]):
            await_wells(browser, 5 + 2 * count)
            ActionChains(browser).send_keys(Keys.TAB).perform()
            assert shown(browser, "#well-note").startswith(f"{name} (P1 {name}, standard")
        ActionChains(browser).send_keys(Keys.ARROW_LEFT, Keys.ENTER).perform()
        await_text(browser, "#title", "Run 1/4: P1 A3")
        await_text(browser, "#stage", "Final")
        await_text(browser, "#state", "Acquiring")


def test_hundreds_of_runs_on_a_large_plate_are_all_in_sight(daemon, browser):
    folder = daemon.folder / "plate"
    daemon.ctl("simulate", "screen", "--samples", "1", "--frames", "1", "--bits", "0",
               "--compounds", "0", "--output", folder)
    rows = ["file,campaign,plate,well,role", "00000,large,,,calibrant"]
    for index in range(420):
        (folder / f"w{index}.uimf").symlink_to(folder / f"0000{min(index, 1)}.uimf")
        rows.append(f"w{index},large,P,{'AF AE A B C D E F G'.split()[index // 48]}"
                    f"{index % 48 + 1:02},sample")
    rows[-1] = "w419,large,P,vial 3,sample"
    (folder / "sheet.csv").write_text("\n".join(rows))
    daemon.ctl("replay", folder / "00000.uimf", *[folder / f"w{i}.uimf" for i in range(420)],
               "--sample-sheet", folder / "sheet.csv", "--targets", folder / "targets.csv",
               "--polarity", "positive")
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride",
                            {"width": 1366, "height": 700, "deviceScaleFactor": 1, "mobile": False})
    try:
        browser.get(daemon.url)
        await_wells(browser, 420)
        assert "inject again" in well(browser, "AF01").get_attribute("title")
        assert well(browser, "vial 3").is_displayed()
        box = well(browser, "AF48").rect
        assert box["x"] + box["width"] < 1366 and box["y"] + box["height"] < 700
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_a_target_that_the_next_campaign_lacks_does_not_blank_its_plate(daemon, browser):
    daemon.ctl("simulate", "campaign", "--samples", "2", *SMALL)
    browser.get(daemon.url + "/?colour=caffeine")
    await_text(browser, "#plate .grid", "✓")


def test_a_calibration_leads_to_the_injection_that_gave_it(daemon, browser):
    daemon.ctl("simulate", "screen", "--marked", "--samples", "2", *SMALL)
    browser.get(daemon.url)
    click(browser, "#curve .origin a")
    await_text(browser, "#title", "Run 1/1: tune mix")
