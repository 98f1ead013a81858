"""What an operator does on the page, and what is then to be seen."""

import contextlib
import subprocess

from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from conftest import BIN

SMALL = ["--compounds", "0", "--quiet"]
NASTY = "<script>window.ran=1</script><img src=x onerror='window.ran=1'>"


def shown(browser, selector):
    return browser.execute_script(
        "const e = document.querySelector(arguments[0]);"
        "return e && e.checkVisibility() ? e.textContent : null", selector)


def until(browser, condition, message=""):
    return WebDriverWait(browser, 60, 0.05).until(lambda _: condition(), message)


def await_text(browser, selector, text=""):
    until(browser, lambda: (found := shown(browser, selector)) is not None and text in found,
          f"{selector} never showed '{text}'")


def texts(browser, selector):
    return browser.execute_script(
        "return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)", selector)


def click(browser, selector):
    await_text(browser, selector)
    browser.execute_script("one(arguments[0]).click()", selector)


def point_at(browser, selector):
    """By its place, since the page may draw the element anew at any moment."""
    x, y = browser.execute_script("""
        one(arguments[0]).scrollIntoView({block: "nearest"});
        const box = one(arguments[0]).getBoundingClientRect();
        return [box.x + box.width / 2, box.y + box.height / 2];""", selector)
    actions = ActionChains(browser)
    actions.w3c_actions.pointer_action.move_to_location(int(x), int(y))
    return actions


def zoom_in(browser):
    picture = point_at(browser, "#raw .picture svg")
    picture.click_and_hold().move_by_offset(80, 50).release().perform()


def replay(daemon, *options):
    path = daemon.folder / "tune.uimf"
    daemon.ctl("simulate", "calibrant", "--frames", "2", "--output", path, "--force")
    daemon.ctl("replay", path, "--calibrants", "tunemix", *options)


def choose_ion(browser, mz):
    await_text(browser, "#raw image")
    browser.find_element(By.ID, "search").send_keys(mz)
    point_at(browser, "tr.ion").click().perform()


def page_and_report(daemon, run):
    path = daemon.folder / f"{run}.html"
    daemon.ctl("report", run, path, "--force")
    return [f"{daemon.url}/run/{run}", path.as_uri()]


@contextlib.contextmanager
def sending(daemon, *words):
    with subprocess.Popen([BIN / "driftctl", "--state", daemon.folder / "state", *words],
                          stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()
