"""The real programs, run in folders of the test's own."""

import os
import queue
import random
import signal
import subprocess
import threading
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("DRIFTD_BIN", ROOT / "build/bin")).absolute()
DATA = Path(os.environ.get("DRIFTD_TEST_DATA", ROOT.parent / "shared/data"))
# Only a failing test waits this long.
PATIENCE_S = 20


def driftctl(*arguments: object) -> str:
    command = [str(word) for word in (BIN / "driftctl", *arguments)]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, timeout=PATIENCE_S)
    done.check_returncode()
    return done.stdout


def until_patience_ends():
    """For a loop that asks the daemon until something holds."""
    end = time.monotonic() + PATIENCE_S
    while time.monotonic() < end:
        yield


class Daemon:
    def __init__(self, folder: Path) -> None:
        self.state = folder / "state"
        self._config = folder / "driftd.toml"
        self._process: subprocess.Popen[str] | None = None

    def start(self, config: str = "[alerts]\nbaseline_runs = 5\n", wrapper=()) -> None:
        """Returns once the daemon is ready, or raises RuntimeError with its log."""
        self.config = config
        self._config.write_text(config)
        self._process = subprocess.Popen(
            [*wrapper, BIN / "driftd", "--state", self.state, "--http", "off",
             "--config", self._config],
            stderr=subprocess.PIPE,
            text=True,
        )
        log = self.log = []
        self._unread = queue.Queue()
        decided = threading.Event()

        def read(process: subprocess.Popen[str]) -> None:
            with process.stderr as lines:
                for line in lines:
                    log.append(line)
                    self._unread.put(line)
                    if "is ready" in line:
                        decided.set()
            decided.set()

        threading.Thread(target=read, args=[self._process], daemon=True).start()
        decided.wait(PATIENCE_S)
        if not any("is ready" in line for line in log):
            self.kill()
            raise RuntimeError("driftd did not start:\n" + "".join(log))

    def await_line(self, text: str) -> None:
        while text not in self._unread.get(timeout=PATIENCE_S):
            pass

    def freeze(self) -> None:
        """Stops the process where it is, so that what is sent next is never read."""
        self._process.send_signal(signal.SIGSTOP)
        os.waitpid(self._process.pid, os.WUNTRACED)

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
            self._process = None


def start_on_loopback(daemon, settings):
    """Returns the first port. Only the daemon's own bind can show that all four are free."""
    for _ in range(20):
        port = random.randrange(20_000, 30_000)
        try:
            daemon.start(f'[tcp]\naddress = "127.0.0.1"\nport = {port}\n{settings}')
            return port
        except RuntimeError as error:
            if "in use" not in str(error):
                raise
    raise RuntimeError("found no four free ports")
