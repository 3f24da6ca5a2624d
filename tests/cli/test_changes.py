"""Changing tables: each command once, and then many processes at once, some of them killed."""

import csv
import random
import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

BATCH = 500


def names(riffle):
    return riffle("query", "SELECT name FROM pets").split()[1:]


def history(riffle, table):
    return list(csv.DictReader(riffle("history", table).splitlines()))


def test_statements_give_their_counts(riffle):
    script = """INSERT INTO pets VALUES ('dog', 4);
                UPDATE pets SET name = upper(name) WHERE legs = 4;
                DELETE FROM pets WHERE legs IS NULL"""
    assert riffle("query", script).split() == ["count", "1", "count", "2", "count", "1"]
    assert riffle("export", "pets") == "name,legs\nCAT,4\nmillipede,750\nDOG,4\n"


def test_load_inserts_sorts_and_replaces(riffle):
    more = "name,legs\nhen,2\nant,6\n"
    riffle("load", "pets", "-", "--at", "1", "--sort-by", "name", stdin=more)
    assert names(riffle) == ["cat", "ant", "hen", "millipede", "fish"]
    assert "give 0 to 5" in riffle.fails("load", "pets", "-", "--at", "6", stdin=more)
    assert "just one" in riffle.fails("load", "pets", "-", "--at", "0", "--replace", stdin=more)
    assert 'mean "legs"' in riffle.fails("load", "pets", "-", "--sort-by", "leg", stdin=more)
    riffle("load", "pets", "-", "--replace", stdin="kind,age\nowl,3\n")
    assert riffle("export", "pets") == "kind,age\nowl,3\n"


def test_a_repeated_batch_says_so_and_succeeds(riffle):
    riffle("load", "pets", "pets.csv", "--batch-id", "monday")
    _, notice = riffle.run("load", "pets", "pets.csv", "--batch-id", "monday")
    assert 'already had the batch "monday"' in notice
    assert [commit["batch_id"] for commit in history(riffle, "pets")] == ["", "monday"]


def test_merged_rows_outlive_their_source(riffle):
    riffle.load("birds", "name,wings\nowl,2\n")
    _, notices = riffle.run("merge", "pets", "birds", "birds", "--at", "1")
    assert 'new column "wings"' in notices
    assert riffle("export", "birds") == "name,wings\nowl,2\n"
    shutil.rmtree("birds")
    assert names(riffle) == ["cat", "owl", "owl", "millipede", "fish"]
    assert "not a table" in riffle.fails("merge", "new", "pets", "birds")
    assert not Path("new").exists()


def test_history_rollback_and_vacuum(riffle):
    riffle("query", "DELETE FROM pets WHERE legs > 100")
    riffle("compact", "pets", "--sort-by", "legs")
    riffle("rollback", "pets", "1")
    shown = [(commit["operation"], commit["rows"]) for commit in history(riffle, "pets")]
    assert shown == [("load", "3"), ("delete", "2"), ("compact", "2"), ("rollback", "3")]
    assert "removed 2 old commits" in riffle.run("vacuum", "pets", "--keep", "2")[1]
    assert "no commit 2 any more" in riffle.fails("rollback", "pets", "2")
    assert "not the number of a commit" in riffle.fails("rollback", "pets", "2nd")
    riffle.run("vacuum", "pets")
    assert len(list(Path("pets").iterdir())) == 3
    assert names(riffle) == ["cat", "millipede", "fish"]


def test_plain_text_stays_text(riffle):
    Path("a.txt").write_bytes(b"one fish\ntwo fish\nred fish\nblue fish\n")
    riffle.run("load", "book", "a.txt", "--format", "text")
    riffle("merge", "shelf", "book", "book")
    riffle("query", "DELETE FROM shelf WHERE _row IN (1, 4)")
    riffle("query", "UPDATE shelf SET text = 'old boot' WHERE text LIKE 'red%'")
    for _ in range(2):
        lines = "one fish\nold boot\nblue fish\ntwo fish\nold boot\nblue fish\n"
        assert riffle("export", "shelf") == lines
        assert riffle("search", "shelf", "fish", "-c") == "4\n"
        assert ",words," in riffle("info", "shelf")
        riffle.run("compact", "shelf")
    assert "plain text" in riffle.fails("merge", "pets", "book")


def test_verify_names_a_damaged_file(riffle):
    assert riffle("verify", "pets") == "pets: ok\n"
    [segment] = Path("pets").glob("*.segment")
    segment.write_bytes(b"\xff" + segment.read_bytes()[1:])
    assert segment.name in riffle.fails("verify", "pets")


def batch_command(number):
    path = Path(f"{number}.csv")
    path.write_text("batch,n,balance\n" + "".join(f"{number},{n},0\n" for n in range(BATCH)))
    return ["load", "t", path, "--batch-id", str(number), "--segment-rows", "200"]


# None of these changes a batch's rows or the sum of its balances.
CHORES = [
    ["query", "UPDATE t SET balance = balance + 1 - n % 2 * 2 WHERE n % 10 < 2"],
    ["compact", "t"],
    ["compact", "t", "--sort-by", "n"],
    ["vacuum", "t"],
]


def whole_batches(riffle):
    sql = "SELECT batch, count(*), count(DISTINCT n), sum(balance) FROM t GROUP BY 1 ORDER BY 1"
    rows = [line.split(",") for line in riffle("query", sql).splitlines()[1:]]
    assert all(row[1:] == [str(BATCH), str(BATCH), "0"] for row in rows)
    return [int(row[0]) for row in rows]


def test_kills_at_random_lose_nothing_that_was_acknowledged(riffle):
    chance = random.Random(1)
    started = time.monotonic()
    riffle(*batch_command(0))
    usual = time.monotonic() - started
    landed = [0]
    for number in range(1, 30):
        for command in chance.choice(CHORES), batch_command(number):
            with riffle.start(*command) as process:
                time.sleep(chance.uniform(0, 1.5 * usual))
                process.kill()
        seen = whole_batches(riffle)
        assert seen == [*landed, number] or (seen == landed and process.returncode != 0)
        riffle.run(*batch_command(number))
        landed.append(number)
    riffle.run("vacuum", "t")
    assert whole_batches(riffle) == landed
    assert riffle("verify", "t") == "t: ok\n"
    assert not list(Path("t").glob("*.tmp"))


def test_readers_see_snapshots_while_all_appends_land(riffle):
    riffle(*batch_command(0))
    done = threading.Event()

    def read():
        seen = set()
        while not done.is_set():
            before, seen = seen, set(whole_batches(riffle))
            assert before <= seen

    def tidy(chance):
        while not done.is_set():
            with riffle.start(*chance.choice(CHORES), encoding="utf-8") as process:
                error = process.communicate()[1]
            assert process.returncode == 0 or "conflicts with commit" in error, error

    with ThreadPoolExecutor(6) as pool:
        others = [pool.submit(read), *(pool.submit(tidy, random.Random(seed)) for seed in (1, 2))]
        try:
            list(pool.map(lambda number: riffle(*batch_command(number)), range(1, 40)))
        finally:
            done.set()
        for other in others:
            other.result()
    assert whole_batches(riffle) == list(range(40))


def test_an_encoding_without_a_dictionary_ends_a_suffix_index(riffle):
    riffle("load", "t", "pets.csv", "--suffix-index=name")
    riffle("load", "t", "pets.csv", "--store=name=symbols")
    riffle("compact", "t")
    assert riffle("info", "t").splitlines()[1].startswith("name,text,symbols,")
