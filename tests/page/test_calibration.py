"""Can I trust this calibration?"""

import re

from browsing import SMALL, await_text, click, page_and_report, replay, shown, texts


def test_it_has_its_number_age_run_and_calibrants_and_a_retired_one_says_so(daemon, browser):
    daemon.ctl("simulate", "--frames", "1", *SMALL)
    seen = []
    for url in reversed(page_and_report(daemon, "2")):
        browser.get(url)
        await_text(browser, "#calibration-state", "✓ GoodNo. 1, 0.")
        await_text(browser, "#curve .origin", "Calibration 1 from run 1: tune mix")
        assert "before the run" in shown(browser, "#curve .origin")
        assert len(texts(browser, ".calibrants tr")) > 5
        seen.append([shown(browser, part) for part in
                     ["#calibration-state", ".calibrants", "#title", "#facts", "#scroller"]])
    assert seen[0] == seen[1]

    click(browser, "#curve .origin a")
    await_text(browser, "#title", "Run 1: tune mix")
    daemon.ctl("calibrations", "retire", "1")
    await_text(browser, "#calibration-state", "✕ RetiredNo. 1")
    browser.get(page_and_report(daemon, "1")[1])
    await_text(browser, "#calibration-state", "Retired")
    for url in page_and_report(daemon, "2"):
        browser.get(url)
        await_text(browser, "#revised", "because calibration 1 from 'tune mix 1' was retired")
    daemon.ctl("reprocess", "2")
    browser.get(daemon.url)
    await_text(browser, "#revised", "because its frames were analysed again")


def test_one_in_doubt_keeps_its_figures_and_says_why(daemon, browser):
    daemon.ctl("simulate", "campaign", "--samples", "9", "--fault-from", "6", "--quiet")
    browser.get(daemon.url)
    await_text(browser, "#calibration-state", "In doubtNo. 1, 0.")
    assert "% error" in shown(browser, "#calibration-state")
    assert "made under an alert" in shown(browser, "#curve .doubt")
    assert "Residual" in shown(browser, ".calibrants")
    assert re.search(r"internal standard .* is -?\d\.\d\d% off", shown(browser, "#curve .evidence"))


def test_a_doubt_names_its_alert_though_that_has_cleared(daemon, browser):
    replay(daemon, "--role", "calibrant")
    for options in [["--pressure-torr", "4.6"], []]:
        daemon.ctl("replay", daemon.folder / "tune.uimf", *options)
    assert "gauge_fault" not in daemon.ctl("alerts")
    for url in page_and_report(daemon, "2"):
        browser.get(url)
        await_text(browser, "#curve .evidence", "Gauge fault, positive")
        assert "4.600 Torr" in shown(browser, "#curve .evidence")
