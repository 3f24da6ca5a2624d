"""The wheel, and pip's own build from the repository, each installed in an empty environment.

Both compile the project anew, so they do it with little optimisation, and through one ccache.
"""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
QUICKLY = "-Doptimization=1"

JOB = """
import pathlib, riffledb
db = riffledb.connect("warehouse")
db.load("hits", "hits.csv", batch_id="monday")
db.load("hits", db.query("SELECT * FROM hits WHERE host = ?", ["a"]))
db.compact("hits")
print(db.query("SELECT host, sum(ms) FROM hits GROUP BY host ORDER BY host").fetchall())
assert pathlib.Path(riffledb.__file__).with_name("py.typed").exists()
assert pathlib.Path(riffledb.__file__).with_name("_native.pyi").exists()
assert __import__("importlib.metadata").metadata.version("riffledb") == riffledb.__version__
"""


@pytest.fixture
def run(tmp_path, tmp_path_factory):
    """Runs a command outside the checkout, with a new virtual environment first on the path."""
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    environment = {"CCACHE_DIR": str(tmp_path_factory.getbasetemp() / "ccache")} | os.environ
    environment["PATH"] = f"{tmp_path}/venv/bin:{os.environ['PATH']}"
    environment.pop("PYTHONPATH", None)

    def run(*command):
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    return run


def check_main_job(run, folder):
    (folder / "hits.csv").write_text("host,ms\n" + "a,1\nb,2\n" * 100_000)
    assert run("python", "-c", JOB) == "[('a', 200000), ('b', 200000)]\n"
    command = [folder / "venv/bin/riffle", "-C", "warehouse"]
    run(*command, "load", "hits", "hits.csv")
    assert run(*command, "query", "SELECT count(*) AS n FROM hits") == "n\n500000\n"


def test_the_wheel_carries_its_libraries(run, tmp_path):
    wheel = run(ROOT / "tools/wheel", "wheels", QUICKLY).strip()
    assert "manylinux" in wheel
    run("pip", "install", "--no-index", wheel)
    check_main_job(run, tmp_path)

    (packages,) = tmp_path.glob("venv/lib/python*/site-packages")
    programs = [*packages.glob("riffledb/_native*.so"), *packages.glob("riffledb.scripts/riffle")]
    assert len(programs) == 2
    for program in programs:
        links = [line.split() for line in run("ldd", program).splitlines() if "=>" in line]
        foreign = {name.split(".")[0] for name, _, path, *_ in links if str(packages) not in path}
        assert foreign <= {"libc", "libm", "libz", "libexpat", "libgcc_s", "libstdc++"}


def test_pip_builds_it_from_git(run, tmp_path):
    run("pip", "install", f"--config-settings=setup-args={QUICKLY}", f"git+file://{ROOT}")
    check_main_job(run, tmp_path)
