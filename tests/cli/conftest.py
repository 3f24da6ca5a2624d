"""Runs the command that $RIFFLE names, each test in an empty folder of its own."""

import contextlib
import os
import pty
import subprocess
import tty
from pathlib import Path

import pytest

COMMAND = Path(os.environ.get("RIFFLE", "build/tools/riffle")).resolve()


class Riffle:
    def start(self, *arguments, **options):
        streams = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        return subprocess.Popen([COMMAND, *arguments], **streams | options)

    def run(self, *arguments, stdin="", status=0, **options):
        """Gives standard output and standard error."""
        with self.start(*arguments, encoding="utf-8", **options) as process:
            out, error = process.communicate(stdin, timeout=120)
        assert process.returncode == status, error
        return out, error

    def __call__(self, *arguments, **options):
        """Gives the output of a run that must succeed without a message."""
        out, error = self.run(*arguments, **options)
        assert error == ""
        return out

    def fails(self, *arguments, **options):
        """Gives the message of a run that must fail."""
        return self.run(*arguments, status=2, **options)[1]

    def on_terminal(self, *arguments, status=0, **environment):
        """Gives all that a terminal is sent. Colour is off unless NO_COLOR is given as empty."""
        ours, theirs = pty.openpty()
        tty.setraw(theirs)
        environment = os.environ | {"TERM": "xterm", "NO_COLOR": "1"} | environment
        shown = b""
        with self.start(*arguments, stdout=theirs, stderr=theirs, env=environment) as process:
            os.close(theirs)
            with contextlib.suppress(OSError):  # how a terminal says that it has been closed
                while data := os.read(ours, 1 << 16):
                    shown += data
        os.close(ours)
        assert process.returncode == status, shown
        return shown.decode()

    def load(self, table, text):
        Path(f"{table}.csv").write_text(text, encoding="utf-8")
        self.run("load", table, f"{table}.csv")


@pytest.fixture
def riffle(tmp_path, monkeypatch):
    """The command, with a small table `pets`."""
    monkeypatch.chdir(tmp_path)
    command = Riffle()
    command.load("pets", "name,legs\ncat,4\nmillipede,750\nfish,\n")
    return command


@pytest.fixture
def many(riffle):
    """Adds a table `many` that fills any pipe, and gives its text."""
    text = "n,word\n" + "".join(f"{n},word{n % 97}\n" for n in range(100_000))
    riffle.load("many", text)
    return text
