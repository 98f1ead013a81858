"""A real daemon, and headless Chromium."""

import os
import re
import subprocess
from pathlib import Path

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

BIN = Path(os.environ.get("DRIFTD_BIN", Path(__file__).resolve().parents[2] / "build/bin"))
DATA = Path(os.environ.get("DRIFTD_TEST_DATA", Path(__file__).resolve().parents[3] / "shared/data"))


class Daemon:
    def __init__(self, folder):
        self.folder = folder
        # An address of this test's own, so that its port is still free after a restart.
        pid = os.getpid()
        self.address = f"127.{128 + pid // 65536 % 64}.{pid // 256 % 256}.{pid % 256}:0"
        (folder / "driftd.toml").write_text("[alerts]\nbaseline_runs = 4\n")
        self.start()

    def start(self):
        self.process = subprocess.Popen(
            [BIN / "driftd", "--state", self.folder / "state", "--http", self.address, "--config",
             self.folder / "driftd.toml"], stderr=subprocess.PIPE, text=True)
        self.address = re.search(r"http://(.*)/", self.process.stderr.readline())[1]
        self.url = f"http://{self.address}"

    def stop(self):
        self.process.terminate()
        self.process.communicate()
        assert self.process.returncode == 0

    def ctl(self, *words):
        done = subprocess.run([BIN / "driftctl", "--state", self.folder / "state", *words],
                              capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout


@pytest.fixture
def daemon(tmp_path):
    daemon = Daemon(tmp_path)
    yield daemon
    daemon.stop()


@pytest.fixture(scope="session")
def chromium():
    options = webdriver.ChromeOptions()
    for flag in ["--headless=new", "--no-sandbox", "--disable-dev-shm-usage", "--no-proxy-server",
                 "--disable-background-networking", "--window-size=1400,1800",
                 "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.*, EXCLUDE localhost"]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    driver = webdriver.Chrome(service=Service("/usr/bin/chromedriver"), options=options)
    yield driver
    driver.quit()


@pytest.fixture
def browser(chromium):
    yield chromium
    chromium.get("about:blank")
    assert [entry for entry in chromium.get_log("browser") if entry["source"] != "network"] == []
