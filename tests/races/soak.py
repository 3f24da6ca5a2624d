"""Loads, deletes, updates, compactions, vacuums and readers on one table, each in its own process.

Every writer owns some rows and keeps a list of them for each of its changes. A reader must see, for
every writer, one of the lists that were current while it ran. Some changes are killed halfway.
"""

import argparse
import collections
import random
import subprocess
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

WRITERS, READERS, MOST_ROWS = 3, 2, 3000
ENCODINGS = ["trie", "prefix-trie", "runs", "packed", "symbols", "words"]


class Soak:
    def __init__(self, command, folder, pause):
        self.command, self.folder, self.pause = command, folder, pause
        self.lock, self.ending = threading.Lock(), threading.Event()
        self.counts = collections.Counter()
        # For each writer: the rows that it has had, and those that its running change would give.
        self.states = [[[]] for _ in range(WRITERS)]
        self.pending = [[] for _ in range(WRITERS)]

    def run(self, *arguments, stdin="", patience=None):
        """Gives the output; None after a conflict. Raises TimeoutExpired after killing it."""
        done = subprocess.run(
            [self.command, "-C", self.folder, "--threads", "2", *map(str, arguments)],
            input=stdin,
            capture_output=True,
            text=True,
            timeout=patience,
        )
        conflict = done.returncode == 2 and "try again" in done.stderr
        assert done.returncode == 0 or conflict, (arguments, done.returncode, done.stderr)
        self.count("conflict" if conflict else arguments[0])
        return None if conflict else done.stdout

    def count(self, event):
        with self.lock:
            self.counts[event] += 1

    def rows_by_writer(self, condition="true"):
        rows = [[] for _ in range(WRITERS)]
        sql = f"SELECT writer, n, tag FROM t WHERE writer >= 0 AND {condition}"
        for line in self.run("query", sql).splitlines()[1:]:
            writer, n, tag = line.split(",")
            rows[int(writer)].append((int(n), tag))
        return rows

    def pick_change(self, rng, writer, rows):
        """Gives the arguments, the input and the rows afterwards."""
        mine, step = f"writer = {writer}", rng.randrange(2, 9)
        kind = (
            "delete" if len(rows) > MOST_ROWS else rng.choice(["load"] * 2 + ["delete", "update"])
        )
        if kind == "delete":
            sql = f"DELETE FROM t WHERE {mine} AND n % {step} = 1"
            return ["query", sql], "", [(n, tag) for n, tag in rows if n % step != 1]
        if kind == "update":
            sql = f"UPDATE t SET n = n + 1, tag = 'u{step}' WHERE {mine} AND n % {step} = 0"
            return (
                ["query", sql],
                "",
                [(n, t) if n % step else (n + 1, f"u{step}") for n, t in rows],
            )
        new = [
            (rng.randrange(10**6), f"t{rng.randrange(40)}") for _ in range(rng.randrange(1, 400))
        ]
        text = "writer,n,tag\n" + "".join(f"{writer},{n},{tag}\n" for n, tag in new)
        load = ["load", "t", "-", "--store", f"tag={rng.choice(ENCODINGS)}", "--segment-rows", 250]
        return ([*load, "--at", 0], text, new + rows) if step == 2 else (load, text, rows + new)

    def write(self, rng, writer):
        before = self.states[writer][-1]
        arguments, text, after = self.pick_change(rng, writer, before)
        self.pending[writer] = after
        try:
            patience = rng.uniform(0, 0.02) if rng.random() < 0.1 else None
            if self.run(*arguments, stdin=text, patience=patience) is None:
                after = before
        except subprocess.TimeoutExpired:
            self.count("killed")
            found = self.rows_by_writer()[writer]
            assert found in (before, after), f"half of {arguments} has landed"
            after = found
        with self.lock:
            self.states[writer].append(after)
            self.pending[writer] = after

    def read(self, rng, _):
        prefix = rng.choice(["", "", "t1", "u"])
        with self.lock:
            firsts = [len(states) - 1 for states in self.states]
        seen = self.rows_by_writer(f"tag LIKE '{prefix}%'")
        for writer, first in enumerate(firsts):
            with self.lock:
                allowed = [*self.states[writer][first:], self.pending[writer]]
            matching = ([row for row in rows if row[1].startswith(prefix)] for rows in allowed)
            assert seen[writer] in matching, f"writer {writer} has never had these rows"
        self.count("checked read")

    def tidy(self, rng, _):
        chores = [["compact", "t"], ["compact", "t", "--segment-rows", 1000], ["vacuum", "t"]]
        self.run(*rng.choice([*chores, ["vacuum", "t", "--keep", 3], ["verify", "t"]]))

    def repeat(self, step, number, seed):
        rng = random.Random(f"{seed} {step.__name__} {number}")
        try:
            for _ in range(3):
                step(rng, number)
            while not self.ending.wait(rng.uniform(0, 2 * self.pause)):
                step(rng, number)
        finally:
            self.ending.set()

    def soak(self, seconds, seed):
        self.run("load", "t", "-", stdin="writer,n,tag\n-1,0,first\n")
        roles = {self.write: WRITERS, self.read: READERS, self.tidy: 2}
        with ThreadPoolExecutor(sum(roles.values())) as pool:
            jobs = [pool.submit(self.repeat, f, i, seed) for f in roles for i in range(roles[f])]
            self.ending.wait(seconds)
            self.ending.set()
            for job in jobs:
                job.result()
        for chore in ("compact", "vacuum", "verify"):
            assert self.run(chore, "t") is not None
        assert self.rows_by_writer() == [states[-1] for states in self.states]
        left = sorted(path.suffix for path in Path(self.folder, "t").iterdir())
        assert left == ["", ".manifest", ".segment"], left


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("riffle", help="the command")
    parser.add_argument("--seconds", type=float, default=3)
    parser.add_argument("--pause", type=float, default=0.05, help="mean seconds between steps")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        soak, start = Soak(Path(options.riffle).resolve(), folder, options.pause), time.monotonic()
        soak.soak(options.seconds, options.seed)
    counts = ", ".join(f"{event} {count}" for event, count in sorted(soak.counts.items()))
    print(f"soak: passed after {time.monotonic() - start:.0f} s: {counts}")


if __name__ == "__main__":
    main()
