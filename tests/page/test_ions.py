"""What is this ion?"""

import contextlib
import itertools
import sqlite3

import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

from browsing import (SMALL, await_text, choose_ion, click, page_and_report, point_at, replay,
                      sending, shown, texts, until, zoom_in)


def test_a_number_finds_the_mz_that_rounds_to_it(daemon, browser):
    replay(daemon)
    for typed, count in [("622.03", "1 of"), ("622,03", "1 of"), ("622.02", "1 of"),
                         ("622.0295", "1 of"), ("622.08", "0 of")]:
        browser.get(f"{daemon.url}/?find={typed}")
        await_text(browser, "#count", count)


def test_a_flag_is_found_by_its_name_in_the_csv(daemon, browser):
    daemon.ctl("simulate", "--frames", "1", "--quiet")
    flagged = daemon.ctl("results", "--format", "csv").count("extrapolated")
    browser.get(f"{daemon.url}/?find=extrapolated")
    await_text(browser, "#count", f"{flagged} of")
    assert flagged > 0


def test_the_panel_shows_the_row_that_was_clicked_though_another_has_its_place(daemon, browser):
    targets = daemon.folder / "targets.csv"
    targets.write_text("name,mz\nleft isomer,777.777\nright isomer,777.777\n")
    replay(daemon, "--targets", targets)
    browser.get(daemon.url)
    choose_ion(browser, "right isomer")
    await_text(browser, "#detail h2", "right isomer")
    daemon.ctl("reprocess", "1")
    await_text(browser, "#stage", "revision 2")
    assert "right isomer" in shown(browser, "#detail h2")
    browser.refresh()
    await_text(browser, "#detail h2", "right isomer")


def test_the_ion_goes_on_into_the_next_run_and_the_zoom_does_not(daemon, browser):
    replay(daemon)
    browser.get(daemon.url)
    choose_ion(browser, "622.0")
    zoom_in(browser)
    await_text(browser, "#unzoom")
    browser.refresh()
    await_text(browser, "#unzoom")
    replay(daemon)
    await_text(browser, "#title", "Run 2")
    assert shown(browser, "#unzoom") is None
    assert "m/z 622.0" in shown(browser, "#detail h2")
    click(browser, "#unchoose")
    await_text(browser, "#detail", "Click an ion")


def test_at_a_field_that_its_line_skipped_an_ion_is_marked_on_that_line(daemon, browser):
    daemon.ctl("simulate", "stepped", "--frames", "1", *SMALL)
    browser.get(daemon.url)
    await_text(browser, "#raw image")
    measured = browser.execute_script("""
        const row = rowsInTable()[0];
        const skipped = row.fit.points.findIndex(({step}) => step === 2);
        choose(row);
        return row.fit.points.splice(skipped, 1)[0].arrival_ms;""")
    fields = Select(browser.find_element(By.ID, "fields"))
    fields.select_by_index(1)
    await_text(browser, "#detail", "no peak at this field")
    await_text(browser, "#map-note", fields.options[1].text.split(": ")[1])
    ringed = browser.execute_script("""
        const {earliest_ms, latest_ms} = heatMapsShown().value.preview.raw;
        const ring = one("#raw circle");
        const share = ring.transform.baseVal[0].matrix.f / ring.parentNode.height.baseVal.value;
        return latest_ms - share * (latest_ms - earliest_ms);""")
    assert ringed == pytest.approx(measured, abs=0.05)


def test_a_live_stepped_run_shows_one_field_and_keeps_the_ion_the_scroll_and_the_focus(
        daemon, browser):
    browser.get(daemon.url)
    with sending(daemon, "simulate", "stepped", "--frames", "3", "--compounds", "60", "--bits", "0",
                 "--speed", "10", "--quiet"):
        until(browser, lambda: browser.execute_script("return rowsInTable().length") > 30)
        mz = browser.execute_script("""
            one("#scroller th button").focus();
            one("#scroller").scrollTop = 200;
            window.sums = [];
            new MutationObserver(() => {
                const {value} = heatMapsShown();
                if (value && value.step) sums.push(value.preview.frames - value.step.frames);
            }).observe(one("#map-note"), {childList: true});
            choose(rowsInTable()[0]);
            return view.chosen.mz;""")
        await_text(browser, "#stage", "Final")
    await_text(browser, "#map-note", "V/cm")
    assert max(browser.execute_script("return sums")) == 0
    assert browser.execute_script("return view.chosen.mz") == pytest.approx(mz, abs=0.01)
    assert browser.execute_script(
        "return [one('#scroller').scrollTop, document.activeElement.textContent]") == [200, "m/z"]
    # As in the next run, where its id means nothing.
    assert browser.execute_script("setChoice({ion_id: undefined}); return view.chosen.mz"
                                  ) == pytest.approx(mz, abs=0.01)


def test_the_first_frame_can_be_chosen_and_the_whole_run_again(daemon, browser):
    daemon.ctl("simulate", "calibrant", "--frames", "20", "--bits", "0", "--quiet")
    browser.get(daemon.url)
    await_text(browser, "#current svg")
    width = browser.execute_script("return one('#current .overlay').getBBox().width")
    point_at(browser, "#current .overlay").move_by_offset(int(-0.49 * width), 0).click_and_hold(
        ).move_by_offset(int(0.02 * width), 0).release().perform()
    await_text(browser, "#map-note", "The sum of 1 of the run's 20 frames, from 0.")
    click(browser, "#whole")
    until(browser, lambda: "from" not in shown(browser, "#map-note"))
    assert browser.current_url == daemon.url + "/"
    browser.get(daemon.url + "/?time=900_901")
    await_text(browser, "#map-note", "No frame lies in that time")


def test_an_eluting_ion_has_its_peak_in_any_chosen_time_and_each_run_once(daemon, browser):
    daemon.ctl("simulate", "lc", "--samples", "2", "--compounds", "4", "--frames", "240", "--bits",
               "0", "--quiet")
    browser.get(daemon.url)
    await_text(browser, "#current svg")
    browser.execute_script("""
        const row = rowsInTable().find(({elution, ccs_a2}) => elution && ccs_a2);
        choose(row);
        setChoice({time: textOfNumbers([row.elution.end_s + 10, row.elution.end_s + 12])});""")
    await_text(browser, "#detail .measured")
    await_text(browser, "#detail", "elutes outside the chosen time")
    assert max(browser.execute_script("return extractsShown().mobilogram.mobilogram")) > 10
    await_text(browser, "#detail .history", "in 2 runs")
    # An isomer may elute in another stretch of the same run.
    assert "in 2 runs" in browser.execute_script("""
        const past = historyShown();
        drawIonDetail(undefined, [...past, {...past[0], part: past[0].part + 1}]);
        return one("#detail .history").textContent;""")


def test_no_caption_covers_another(daemon, browser):
    replay(daemon)
    browser.get(daemon.url)
    await_text(browser, "tr.ion")
    plots = browser.execute_script("""
        const row = rowsInTable()[0];
        const mz = d3.range(60).map((i) => 50 + i);
        row.spectra = [{mz, intensity: mz.map((each) => 1000 - 7 * each), score: []}];
        const {points} = view.results.calibrations[0].calibration;
        points.push(...points.map((point) => ({...point})));
        workDone.clear();
        choose(row);
        return ["#detail", "#curve"].map((id) => [...document.querySelectorAll(`${id} .caption`)]
            .map((caption) => caption.getBoundingClientRect().toJSON()));""")
    assert "50.00" in texts(browser, "#detail .caption")
    for boxes in plots:
        assert boxes
        for a, b in itertools.combinations(boxes, 2):
            assert (a["right"] <= b["left"] or b["right"] <= a["left"]
                    or a["bottom"] <= b["top"] or b["bottom"] <= a["top"])


def test_the_conditions_begin_at_zero_on_a_clock_that_begins_before_it(daemon, browser):
    replay(daemon)
    browser.get(daemon.url)
    await_text(browser, "#conditions svg")
    before = texts(browser, "#conditions .tick")
    browser.execute_script("""
        const {trace, steps: [step]} = view.results;
        for (const reading of trace) reading.time_s -= 28800;
        Object.assign(step, {start_s: step.start_s - 28800, end_s: step.end_s - 28800});
        drawConditions(view.results);""")
    assert texts(browser, "#conditions .tick") == before
    assert float(before[0]) == 0


def test_the_map_of_a_run_that_switches_polarity_is_of_the_one_on_show(daemon, browser):
    path = daemon.folder / "both.uimf"
    daemon.ctl("simulate", "calibrant", "--frames", "5", "--bits", "0", "--output", path)
    with contextlib.closing(sqlite3.connect(path)) as file, file:
        file.executemany("INSERT INTO Driftd_Params VALUES (?, 3004, 'DriftdChargeSign', '-1')",
                         [(2,), (4,)])
    daemon.ctl("replay", path)
    for url in page_and_report(daemon, "1"):
        browser.get(url)
        await_text(browser, "#facts", "negative")
        await_text(browser, "#map-note", "The sum of 2 frames")
    browser.get(f"{daemon.url}/run/1/1")
    await_text(browser, "#map-note", "The sum of 3 frames")
