"""The live page and the report, as an operator uses them."""

import http.client
import json
import os
import socket

import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

from browsing import (NASTY, await_text, choose_ion, page_and_report, point_at, replay, sending,
                      shown, zoom_in)
from conftest import DATA


def request(daemon, path, body=None, **headers):
    connection = http.client.HTTPConnection(daemon.address, timeout=60)
    headers["Content-Type"] = "application/json"
    connection.request("POST" if body else "GET", path, body and json.dumps(body), headers)
    response = connection.getresponse()
    return response.status, response.read().decode()


def test_ccs_appears_an_alert_is_acknowledged_and_the_page_outlasts_a_restart(daemon, browser):
    browser.get(daemon.url)
    await_text(browser, "#empty", "No run has arrived")
    replay(daemon)
    await_text(browser, "#scroller", "622.02")
    await_text(browser, "#scroller", "±")
    await_text(browser, "#scroller thead", "Confidence")
    await_text(browser, "#scroller tr.ion td:nth-child(4)", "1.00")
    await_text(browser, "#scroller tr.ion td:nth-child(5)", "good")
    await_text(browser, "#calibration-state", "Good")
    await_text(browser, "#decoded image")

    daemon.ctl("simulate", "campaign", "--samples", "9", "--fault-from", "6", "--quiet")
    await_text(browser, "#alerts", "CCS drift")
    await_text(browser, "#plate", "✕")
    await_text(browser, "#chart svg")
    browser.find_element(By.CSS_SELECTOR, "#alerts button").click()
    await_text(browser, "#alerts", "Acknowledged")
    assert "acknowledged" in daemon.ctl("alerts")
    assert "Pause the queue" in shown(browser, "#alerts")

    daemon.stop()
    await_text(browser, "#offline", " s old")
    assert "No answer" in shown(browser, "#state") and "No answer" in browser.title
    assert "Not known" in shown(browser, "#alert-state")
    daemon.start()
    daemon.ctl("simulate", "stepped", "--frames", "1", "--quiet")
    await_text(browser, "#lines", "K₀")
    assert shown(browser, "#offline") is None

    browser.get(daemon.url + "/run/1")
    await_text(browser, "#title", "Run 1: tune")


def test_ions_can_be_searched_sorted_chosen_and_zoomed_to(daemon, browser):
    replay(daemon)
    browser.get(daemon.url)
    await_text(browser, "#raw image")
    browser.find_element(By.CSS_SELECTOR, "#scroller th button").click()
    assert shown(browser, "tr.ion").startswith("118.08")
    browser.find_element(By.ID, "search").send_keys("922")
    await_text(browser, "#count", "1 of ")
    zoom_in(browser)
    await_text(browser, "#unzoom")
    point_at(browser, "tr.ion").click().perform()
    await_text(browser, "#detail h2", "m/z 922.0")
    WebDriverWait(browser, 60).until(lambda _: browser.find_elements(By.CLASS_NAME, "measured"))
    assert "Isotopes" in shown(browser, "#detail")


def top_of(browser, selector):
    return browser.find_element(By.CSS_SELECTOR, selector).location["y"]


def test_the_spectrum_and_the_mobilogram_follow_the_zoom(daemon, browser):
    replay(daemon)
    for url in page_and_report(daemon, "1"):
        browser.get(url)
        await_text(browser, "#decoded image")
        arrival, tallest = browser.execute_script("""
            const zoom = {lowest_mz: 900, highest_mz: 940, earliest_ms: 1, latest_ms: 50};
            const {spectrum, mobilogram} = profilesOf(heatMapsShown().value.preview.decoded, zoom);
            const row = view.results.rows.find((row) => Math.abs(row.mz - 922.01) < 0.1);
            return [row.arrival_ms,
                    [spectrum, mobilogram].map((all) => all.sort((a, b) => b[1] - a[1])[0][0])];""")
        assert tallest == [pytest.approx(922, abs=8), pytest.approx(arrival, abs=0.5)]
        drawn = "return ['spectrum', 'mobilogram'].map((c) => one('#raw .' + c).getAttribute('d'))"
        whole = browser.execute_script(drawn)
        zoom_in(browser)
        WebDriverWait(browser, 60, 0.05).until(
            lambda _: all(a != b for a, b in zip(whole, browser.execute_script(drawn))))


def test_a_stepped_run_says_which_field_it_shows_and_offers_the_others(daemon, browser):
    daemon.ctl("simulate", "stepped", "--frames", "2", "--quiet")
    for url in page_and_report(daemon, "1"):
        browser.get(url)
        await_text(browser, "#map-note", "V/cm")
        fields = Select(browser.find_element(By.ID, "fields"))
        pictures = set()
        for index in [1, 2]:
            fields.select_by_index(index)
            await_text(browser, "#map-note", fields.options[index].text.split(": ")[1])
            pictures.add(browser.execute_script("return one('#raw image').getAttribute('href')"))
        assert len(pictures) == 2
        assert "2 of the run's" in shown(browser, "#map-note")


def test_a_long_run_has_an_ion_current_to_choose_a_time_on(daemon, browser):
    daemon.ctl("simulate", "calibrant", "--frames", "20", "--quiet")
    browser.get(daemon.url)
    await_text(browser, "#current svg", "Total ion current")
    choose_ion(browser, "922.0")
    await_text(browser, "#current", "Orange is the chosen ion")
    point_at(browser, "#current svg").click_and_hold().move_by_offset(200, 0).release().perform()
    start, end = browser.execute_script("return timeChosen()")
    await_text(browser, "#map-note", f"from {start:.1f} to {end:.1f} s")


def test_the_chosen_ion_shows_its_pattern_its_past_and_its_parent(daemon, browser):
    replay(daemon)
    replay(daemon)
    browser.get(daemon.url)
    await_text(browser, "#curve svg", "622")
    choose_ion(browser, "622.0")
    await_text(browser, "#detail", "confidence 1.00")
    await_text(browser, "#detail", "fitted pattern")
    await_text(browser, "#detail .history", "in 2 runs")
    browser.execute_script("""
        const parent = view.results.rows.find((row) => Math.abs(row.mz - 922.01) < 0.1);
        Object.assign(view.chosen, {arrival_ms: parent.arrival_ms, parent_mz: parent.mz,
                                    ccs_a2: undefined, flags: ["formed_after_tube"]});
        choose(view.chosen);
        const [link] = document.querySelectorAll("#detail .relatives button");
        window.line = link.parentNode.textContent;
        link.click();""")
    assert browser.execute_script("return window.line").startswith("Parent: 922.0")
    await_text(browser, "#detail h2", "m/z 922.0")


def test_the_chart_has_each_well_and_the_set_limit_and_a_cleared_alert_leads_to_its_run(
        daemon, browser):
    (daemon.folder / "driftd.toml").write_text("[alerts]\nccs_shift_percent = 0.4\n")
    daemon.stop()
    daemon.start()
    daemon.ctl("simulate", "campaign", "--samples", "9", "--fault-from", "6", "--quiet")
    browser.get(daemon.url)
    await_text(browser, "#chart", "The limits are ±0.4%")
    await_text(browser, "#chart .series", "positive: internal standard against its usual")
    wells = browser.execute_script(
        "return [...document.querySelectorAll('#chart circle title')].map((e) => e.textContent)")
    assert [well.split(" (")[0] for well in wells if "standard" in well] == [
        f"P1 A{column}" for column in range(1, 10)]
    await_text(browser, "#alerts", "CCS drift, positive")
    daemon.ctl("alerts", "--ack", "all", "--new-baseline")
    await_text(browser, "#cleared", "Cleared alerts (1): CCS drift")
    browser.find_element(By.CSS_SELECTOR, "#cleared summary").click()
    link = browser.find_element(By.CSS_SELECTOR, "#cleared a")
    run = link.text.split()[-1]
    link.click()
    await_text(browser, "#title", f"Run {run}:")


def test_a_drift_alert_brings_the_plate_up_and_is_in_the_reports_that_it_touched(daemon, browser):
    daemon.ctl("simulate", "campaign", "--samples", "9", "--fault-from", "6", "--quiet")
    for run in ["2", "10"]:
        daemon.ctl("report", run, daemon.folder / f"{run}.html")
    for url in [daemon.url, (daemon.folder / "10.html").as_uri()]:
        browser.get(url)
        await_text(browser, "#alerts", "CCS drift")
        await_text(browser, "#plate", "✕")
        assert max(top_of(browser, "#chart"), top_of(browser, "#plate")) < top_of(browser, "#title")
        assert browser.execute_script(
            "var e = one('#chart'); return e.scrollWidth <= e.clientWidth")
    assert shown(browser, "#alerts button") is None
    browser.get((daemon.folder / "2.html").as_uri())
    await_text(browser, "#title", "Run 2")
    assert "drift" not in shown(browser, "#alerts")


def test_names_and_notes_are_in_sight_on_a_telephone(daemon, browser):
    targets = daemon.folder / "targets.csv"
    targets.write_text("name,mz\nwanted,622.029\n")
    replay(daemon, "--targets", targets)
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride",
                            {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": True})
    try:
        browser.get(daemon.url)
        choose_ion(browser, "wanted")
        await_text(browser, "tr.ion .name", "wanted")
        assert browser.execute_script("""return Math.max(document.body.scrollWidth,
            one("tr.ion .name").getBoundingClientRect().right, one("#scroller").scrollWidth)
            """) <= 390
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_a_name_with_markup_stays_text_on_the_page_and_in_the_report(daemon, browser):
    sheet = daemon.folder / "sheet.csv"
    sheet.write_text(f'file,name,well,campaign\ntune,"{NASTY}",A1,c\n')
    targets = daemon.folder / "targets.csv"
    targets.write_text(f'name,mz\n"={NASTY}",622.029\n')
    replay(daemon, "--sample-sheet", sheet, "--targets", targets)
    for url in page_and_report(daemon, "1"):
        browser.get(url)
        await_text(browser, "#title", NASTY)
        await_text(browser, "#scroller", NASTY)
        await_text(browser, "#raw image")
        await_text(browser, "#curve svg")
        assert browser.execute_script("return window.ran") is None
        assert f",'={NASTY}," in browser.execute_script("return csvOfRun('1')")[
            1 + browser.execute_script("return rowsInTable().findIndex(nameOf)")]
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []


def test_ten_thousand_ions_put_only_the_rows_in_sight_into_the_page(daemon, browser):
    replay(daemon)
    browser.get(daemon.url)
    await_text(browser, "tr.ion")
    browser.execute_script("""
        const [row] = view.results.rows;
        view.results.rows = d3.range(10000).map((i) => ({...row, mz: 100 + i, intensity: -i}));
        setChoice({sort: "mz"});
        one("#scroller").scrollTop = 1e6;""")
    await_text(browser, "#scroller", "10099.0000")
    assert len(browser.find_elements(By.CSS_SELECTOR, "tr.ion")) <= 40


@pytest.mark.parametrize("headers", [{"Host": "evil.example"}, {"Host": "127.0.0.1.evil.example"},
                                     {"Origin": "http://evil.example"}, {"Origin": "null"}])
def test_a_foreign_host_or_origin_is_refused(daemon, headers):
    assert request(daemon, "/", **headers)[0] == 403
    assert request(daemon, "/ask", {"status": {}}, **headers)[0] == 403


def test_the_page_can_change_nothing_but_an_acknowledgement(daemon):
    assert request(daemon, "/ask", {"calibrations": {"id": 1, "retired": True}})[0] == 403
    assert request(daemon, "/ask", {"status": {}})[0] == 200


def test_a_stalled_page_holds_up_neither_ingest_nor_the_metrics(daemon):
    host, port = daemon.address.split(":")
    with socket.create_connection((host, int(port))) as stalled:
        stalled.sendall(f"GET /page.js HTTP/1.1\r\nHost: {host}\r\n\r\n".encode() * 100)
        replay(daemon)
        assert "\ndriftd_frames_accepted_total 2\n" in request(daemon, "/metrics")[1]
        assert request(daemon, "/healthz") == (200, "ok\n")


def test_an_open_runs_goal_is_shown(daemon, browser):
    path = daemon.folder / "tune.uimf"
    daemon.ctl("simulate", "calibrant", "--frames", "20", "--bits", "0", "--output", path)
    targets = daemon.folder / "targets.csv"
    targets.write_text(f"name,mz\n{NASTY},622.029\n")
    browser.get(daemon.url)
    with sending(daemon, "replay", path, "--targets", targets, "--goal-ccs-percent", "1",
                 "--speed", "1"):
        await_text(browser, "#goal h2", "This field has enough")
        await_text(browser, "#goal tbody", NASTY)
    WebDriverWait(browser, 60, 0.05).until(lambda _: shown(browser, "#goal") is None)
    assert browser.execute_script("return window.ran") is None


def test_trapped_ion_mobility_is_shown_as_inverse_k0(daemon, browser):
    run = DATA / "bruker" / "peptides_dia.d"
    if not run.exists() and "CI" not in os.environ:
        pytest.skip("no real data")
    daemon.ctl("replay", run)
    browser.get(daemon.url)
    await_text(browser, "#calibration-state", "Mason-Schamp")
    await_text(browser, "#scroller thead", "1/K₀")
    await_text(browser, "#raw .picture", "1/K₀ (V s/cm²)")
    await_text(browser, "#raw .picture", "1.2")
    browser.find_element(By.ID, "search").send_keys("1221.98")
    await_text(browser, "#count", "1 of ")
    await_text(browser, "tr.ion", "1.38")
    point_at(browser, "tr.ion").click().perform()
    await_text(browser, "#detail", "1/K₀ 1.38")
