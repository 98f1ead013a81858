"""Where is that run, and how is it taken away?"""

import datetime

from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

from browsing import SMALL, await_text, click, page_and_report, point_at, shown, texts, until

TINY = ["--frames", "1", "--bits", "0", *SMALL]


def await_runs(browser, addresses):
    until(browser, lambda: [text.split()[0] for text in texts(browser, "#runs a")] == addresses,
          f"the list never was {addresses}")


def test_a_well_is_found_among_all_runs_and_back_returns_to_the_search(daemon, browser):
    daemon.ctl("simulate", "screen", "--marked", "--samples", "3", "--campaign", "early", *TINY)
    daemon.ctl("simulate", "campaign", "--samples", "51", *TINY)
    browser.get(daemon.url)
    await_runs(browser, [str(run) for run in range(53, 3, -1)])
    browser.find_element(By.NAME, "runs_well").send_keys("a02")
    await_runs(browser, ["4", "1/3"])
    browser.find_element(By.NAME, "runs_campaign").send_keys("EARL")
    await_runs(browser, ["1/3"])
    click(browser, "#runs a")
    await_text(browser, "#title", "Run 1/3: P1 A2")
    browser.back()
    await_text(browser, "#title", "Run 53")
    browser.refresh()
    await_runs(browser, ["1/3"])
    assert browser.find_element(By.NAME, "runs_well").get_attribute("value") == "a02"

    day = datetime.timedelta(days=1)
    today = datetime.date.today()
    for query, found in [("runs_name=tune", ["2", "1/1"]),
                         ("runs_target=ENKEPH&runs_well=A3", ["1/4"]),
                         ("runs_target=enkephalin [M%2BH]&runs_well=p1 a03", ["1/4"]),
                         ("runs_well=P2 A3", []),
                         (f"runs_name=tune&runs_from={today - day}&runs_until={today + day}",
                          ["2", "1/1"]),
                         (f"runs_until={today - 2 * day}", [])]:
        browser.get(f"{daemon.url}/?{query}")
        await_text(browser, "#runs h2", str(len(found) or "none"))
        await_runs(browser, found)

    browser.get(daemon.url)
    click(browser, "#older")
    await_runs(browser, [str(run) for run in range(53, 0, -1)])
    daemon.ctl("simulate", "calibrant", *TINY)
    await_runs(browser, [str(run) for run in range(54, 0, -1)])


def test_a_click_is_not_lost_to_a_run_that_arrives_during_it(daemon, browser):
    daemon.ctl("simulate", "calibrant", *TINY)
    browser.get(daemon.url)
    await_text(browser, "#raw image")
    await_runs(browser, ["1"])
    point_at(browser, "#runs a").click_and_hold().perform()
    daemon.ctl("simulate", "calibrant", *TINY)
    await_text(browser, "#runs h2", "2")
    ActionChains(browser).release().perform()
    until(browser, lambda: browser.current_url.endswith("/run/1"))
    await_runs(browser, ["2", "1"])


def test_a_run_that_does_not_exist_is_said_to_and_the_list_stays(daemon, browser):
    daemon.ctl("simulate", "calibrant", *TINY)
    browser.get(f"{daemon.url}/run/50%?zoom=x&time=1&sort=constructor")
    await_text(browser, "#refusal", "'50%'")
    click(browser, "#runs a")
    await_text(browser, "#title", "Run 1")
    await_text(browser, "#raw image")
    assert shown(browser, "#refusal") is None


def test_the_injections_are_the_runs_own_and_a_time_lies_within_one(daemon, browser):
    daemon.ctl("simulate", "screen", "--marked", "--samples", "2", "--frames", "20", "--bits", "0",
               *SMALL)
    browser.get(daemon.url)
    await_text(browser, "#current svg")
    point_at(browser, "#current svg").click_and_hold().move_by_offset(200, 0).release().perform()
    await_text(browser, "#map-note", "from")
    assert browser.execute_script(
        "return view.step.start_s < timeChosen()[0] && timeChosen()[1] < view.step.end_s")
    Select(browser.find_element(By.ID, "parts")).select_by_visible_text("2: P1 A1")
    await_text(browser, "#title", "Run 1/2")
    await_text(browser, "#map-note", "The sum of")
    assert "from" not in shown(browser, "#map-note")

    browser.get(daemon.url)
    await_text(browser, "#parts", "P1 A2")
    daemon.ctl("simulate", "campaign", "--samples", "1", "--campaign", "screen", *TINY)
    await_text(browser, "#title", "Run 3")
    assert texts(browser, "#parts option") == []


def test_the_csv_is_driftctls_with_the_tables_filter_and_order(daemon, browser):
    daemon.ctl("simulate", "screen", "--marked", "--samples", "3", *TINY)
    whole = daemon.ctl("results", "1", "--format", "csv").splitlines(keepends=True)
    one = daemon.ctl("results", "1/3", "--format", "csv").splitlines(keepends=True)
    for url in page_and_report(daemon, "1"):
        browser.get(url)
        click(browser, "#scroller th button")
        assert browser.execute_script("return csvOfRun('1')") == whole
        assert browser.execute_script("return csvOfRun('1/3')") == one
        click(browser, "#scroller th button")
        assert browser.execute_script("return csvOfRun('1/3')") == [one[0], *one[:0:-1]]
        browser.find_element(By.ID, "search").send_keys("verapamil")
        named = [line for line in whole if ",verapamil," in line]
        assert browser.execute_script("return csvOfRun('1')")[1:] == named and len(named) >= 3

    browser.execute_cdp_cmd("Browser.setDownloadBehavior",
                            {"behavior": "allow", "downloadPath": str(daemon.folder)})
    click(browser, "#download")
    saved = daemon.folder / "run-1.csv"
    until(browser, lambda: saved.exists() and saved.read_text() == "".join([whole[0], *named]))


def test_a_report_shows_no_injection_with_the_picture_of_another(daemon, browser):
    daemon.ctl("simulate", "screen", "--marked", "--samples", "2", *TINY)
    notes = []
    for url in page_and_report(daemon, "1"):
        browser.get(url)
        await_text(browser, "#raw image")
        notes.append(shown(browser, "#map-note"))
    assert notes[0] == notes[1]
    Select(browser.find_element(By.ID, "parts")).select_by_visible_text("2: P1 A1")
    await_text(browser, "#map-note", "driftctl report 1/2")
    browser.back()
    await_text(browser, "#title", "Run 1/3")
