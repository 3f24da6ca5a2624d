"""The shell that riffle query opens on a terminal, driven through a pseudo-terminal."""

import fcntl
import os
import pty
import select
import signal
import struct
import termios
import time
from pathlib import Path

import pytest

PROMPT, MORE = "riffle> ", "...> "
UP, LEFT, CTRL_C, CTRL_D = "\x1b[A", "\x1b[D", "\x03", "\x04"


class Shell:
    def __init__(self, riffle):
        self.terminal, self.theirs = pty.openpty()
        fcntl.ioctl(self.theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 200, 0, 0))
        self.modes = termios.tcgetattr(self.theirs)
        self.unread = b""
        environment = {"TERM": "xterm", "NO_COLOR": "1", "LC_ALL": "C", "HOME": str(Path.cwd())}

        def take_terminal():
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            fcntl.ioctl(0, termios.TIOCSCTTY, 0)

        self.process = riffle.start(
            "query",
            "--format=csv",
            **dict.fromkeys(["stdin", "stdout", "stderr"], self.theirs),
            env=environment,
            start_new_session=True,
            preexec_fn=take_terminal,
        )

    def until(self, text):
        """Gives what the terminal is sent before `text`."""
        while text.encode() not in self.unread:
            assert select.select([self.terminal], [], [], 60)[0], self.unread[-500:]
            self.unread += os.read(self.terminal, 1 << 16)
        shown, _, self.unread = self.unread.partition(text.encode())
        return shown.decode().replace("\r", "")

    def await_reading(self):
        """A prompt comes just before the editor takes the terminal over and waits for a key."""
        state = Path(f"/proc/{self.process.pid}/stat")
        while termios.tcgetattr(self.theirs)[3] & termios.ICANON or ") S" not in state.read_text():
            assert self.process.poll() is None
            time.sleep(0.002)

    def press(self, keys):
        os.write(self.terminal, keys.encode())

    def enter(self, keys, prompt=PROMPT):
        self.press(keys)
        shown = self.until(prompt)
        self.await_reading()
        return shown

    def exit_status(self):
        status = self.process.wait(60)
        assert termios.tcgetattr(self.theirs) == self.modes
        return status


@pytest.fixture
def start(riffle):
    shells = []

    def start_shell():
        shells.append(Shell(riffle))
        assert "Ctrl-D leaves" in shells[-1].enter("")
        return shells[-1]

    yield start_shell
    for shell in shells:
        shell.process.kill()
        shell.process.wait()
        os.close(shell.terminal)
        os.close(shell.theirs)


def test_a_statement_runs_at_its_semicolon(start):
    shell = start()
    for line in ["SELECT\tname, 'a;", 'é\' AS "x;" /* ; /* ; */', "; */ FROM pets -- ;"]:
        assert "cat" not in shell.enter(line + "\n", MORE)
    assert 'name,"x;"\ncat,"a;\né"\n' in shell.enter("WHERE legs = 4; -- done\n")
    assert shell.enter("SELECT 1 AS a; SELECT 2 AS b;\n").endswith("a\n1\nb\n2\n")


def test_blank_entries_and_errors_do_not_end_it(start):
    shell = start()
    for line in ["", " ; ", "-- nothing"]:
        assert "riffle:" not in shell.enter(line + "\n")
    assert 'did you mean "name"' in shell.enter("SELECT nmae FROM pets;\n")
    assert "750" in shell.enter("SELECT max(legs) FROM pets;\n")


@pytest.mark.parametrize("keys", [CTRL_D, "quit\n", "EXIT;\n", ".quit\n"])
def test_leaving_restores_the_terminal(start, keys):
    shell = start()
    shell.press(keys)
    assert shell.exit_status() == 0


def test_ctrl_d_runs_an_unfinished_statement(start):
    shell = start()
    shell.enter("SELECT 6 * 7\n", MORE)
    shell.press(CTRL_D)
    shell.until("42")
    assert shell.exit_status() == 0


def test_history_is_edited_and_outlasts_the_shell(start):
    shell = start()
    shell.enter("SELECT 6 -- six\n", MORE)
    assert shell.enter("* 7;\n").endswith("\n42\n")
    assert shell.enter(f"{UP}{LEFT}0\n").endswith("\n420\n")
    assert start().enter(f"{UP}\n").endswith("\n420\n")
    assert Path(".riffle_history").stat().st_mode & 0o077 == 0


def test_ctrl_c_drops_the_entry(start):
    shell = start()
    for _ in range(3):
        shell.enter("SELECT 'open\n", MORE)
        shell.enter(CTRL_C)
        assert shell.enter("SELECT 6 * 7;\n").endswith("\n42\n")


@pytest.mark.parametrize("items", ["sum(a.n * b.n % 7 + c.n)", "a.n, b.word"])
def test_ctrl_c_cancels_the_query(start, many, items):
    shell = start()
    for _ in range(2):
        shell.press(f"SELECT 6 * 7; SELECT {items} FROM many a, many b, many c;\n")
        shell.until("\n42")
        assert "cancelled" in shell.enter(CTRL_C)
    assert shell.enter("SELECT count(*) FROM many;\n").endswith("\n100000\n")


def test_sigterm_ends_it(start):
    shell = start()
    shell.process.terminate()
    assert shell.exit_status() == -signal.SIGTERM
