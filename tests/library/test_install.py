"""The build that $RIFFLE_BUILD names, installed and packed, and then used outside the checkout."""

import os
import re
import subprocess
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("RIFFLE_BUILD", "build")).resolve()
HITS = "host,path\na,/x\nb,/y\na,/z\na,/z\nit's,/q\n"


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def only(root, pattern):
    (path,) = root.rglob(pattern)
    return path


def blocks(language):
    page = (SOURCE / "docs/library.md").read_text()
    return re.findall(rf"^```{language}\n(.*?)^```", page, re.MULTILINE | re.DOTALL)


def symbols(*arguments):
    lines = run("nm", "--format=posix", *arguments).splitlines()
    return {line.split()[0].partition("@")[0] for line in lines if " " in line}


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    root = tmp_path_factory.mktemp("installed")
    tags = "command,runtime,devel,man,completion"
    run("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", root, "--tags", tags)
    return only(root, "bin/riffle").parents[1]


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    return run(
        SOURCE / "tools/package/deb", "--from", BUILD, tmp_path_factory.mktemp("deb")
    ).strip()


@pytest.fixture(scope="module")
def unpacked(package, tmp_path_factory):
    root = tmp_path_factory.mktemp("unpacked")
    run("dpkg-deb", "--extract", package, root)
    return root / "usr"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("hits.csv").write_text(HITS)


@pytest.fixture(params=["prefix", "unpacked"])
def either(request):
    return request.getfixturevalue(request.param)


def test_the_command_does_the_main_job(either):
    riffle = either / "bin/riffle"
    run(riffle, "load", "hits", "hits.csv", env={})
    sql = "SELECT host, count(*) AS n FROM hits GROUP BY host ORDER BY n DESC LIMIT 1"
    assert run(riffle, "query", sql, env={}) == "host,n\na,3\n"
    assert run(riffle, "export", "hits", env={}) == HITS
    assert not re.search("RPATH|RUNPATH", run("readelf", "-d", riffle))


@pytest.mark.parametrize("static", [False, True])
def test_the_example_of_the_manual_builds_and_runs(either, static):
    description = only(either, "riffle.pc")
    moved = re.sub("^prefix=.*", f"prefix={either}", description.read_text())
    Path("riffle.pc").write_text(moved)
    Path("example.c").write_text(blocks("c")[0])
    line = blocks("sh")[0].splitlines()[static]
    strict = line.replace("cc ", "cc -std=c99 -pedantic -Wall -Wextra -Werror ", 1)
    run("sh", "-ec", strict, env=os.environ | {"PKG_CONFIG_PATH": "."})
    assert ("[libriffle.so.0]" in run("readelf", "-d", "example")) != static
    found = {"LD_LIBRARY_PATH": str(description.parents[1])}
    assert run("./example", "hits.csv", "a", env=found) == "/z 2\n/x 1\n"
    assert run("./example", "hits.csv", "it's", env=found) == "/q 1\n"


def test_the_libraries_export_just_the_functions_of_the_header(prefix):
    header = re.sub(r"/\*.*?\*/", "", (prefix / "include/riffle.h").read_text(), flags=re.DOTALL)
    declared = set(re.findall(r"^(?!typedef)\w.*?\b(riffle_\w+)\(", header, re.MULTILINE))
    assert symbols("-D", "--defined-only", only(prefix, "libriffle.so.0")) == declared
    assert symbols("-g", "--defined-only", only(prefix, "libriffle.a")) == declared


def test_the_library_has_no_means_to_print_exit_or_change_the_process(prefix):
    forbidden = """stdout stderr printf __printf_chk vprintf puts putchar perror err errx error exit
        _exit abort signal sigaction setenv putenv setlocale chdir umask rand srand strtok"""
    used = symbols("-D", "--undefined-only", only(prefix, "libriffle.so.0"))
    assert "mmap64" in used or "mmap" in used
    assert not used & set(forbidden.split())


def test_the_library_has_no_variables_of_its_own(prefix):
    listing = run("objdump", "--syms", only(prefix, "libriffle.a"))
    variables = re.findall(r" O \.(?:data(?!\.rel\.ro)|bss)\S*\s.* (\S+)$", listing, re.MULTILINE)
    assert set(variables) == set()


def test_the_package_says_what_it_needs(package, unpacked):
    version = run(unpacked / "bin/riffle", "--version").split()[1]
    assert run("dpkg-deb", "--field", package, "Version") == f"{version}\n"
    assert re.search(r"libc6 .*libhwloc.*libzstd", run("dpkg-deb", "--field", package, "Depends"))
    assert only(unpacked, "riffle.pc").read_text().startswith("prefix=/usr\n")
    for name in ["man1/riffle.1.gz", "completions/riffle", "vendor-completions/_riffle"]:
        assert only(unpacked / "share", name).stat().st_size


def flags_by_command(prefix):
    riffle = prefix / "bin/riffle"
    commands = re.findall(r"^  (?!riffle)([a-z]+) ", run(riffle, "--help"), re.MULTILINE)
    pattern = re.compile(r"^(?:  -\w, | {6})(--[\w-]+)", re.MULTILINE)
    return {name: pattern.findall(run(riffle, name, "--help")) for name in commands}


def test_the_manual_page_has_every_command_and_flag(prefix):
    page = prefix / "share/man/man1/riffle.1"
    assert run("sh", "-c", 'groff -man -ww -z -Tutf8 "$0" 2>&1', page) == ""
    shown = run("groff", "-man", "-Tascii", "-P-cbou", page)
    for command, flags in flags_by_command(prefix).items():
        assert f"\n   riffle {command} " in shown
        assert all(flag in shown for flag in flags)


def bash_offers(prefix, *words):
    script = """source "$0"; COMP_WORDS=(riffle "$@"); COMP_CWORD=$#; _riffle
                printf '%s\\n' "${COMPREPLY[@]}" """
    completion = prefix / "share/bash-completion/completions/riffle"
    return run("bash", "-c", script, completion, *words).split()


def test_bash_completes_every_command_and_flag(prefix):
    expected = flags_by_command(prefix)
    assert bash_offers(prefix, "") == [*expected, "help"]
    for command, flags in expected.items():
        assert sorted(bash_offers(prefix, command, "--")) == sorted(flags)


@pytest.mark.parametrize(
    ("words", "offers"),
    [
        (["-C", "query", "lo"], ["load"]),
        (["load", "t", "--favor", ""], ["speed", "size"]),
        (["load", "--favor", "=", "si"], ["size"]),
        (["load", "--favor", "="], ["speed", "size"]),
        (["load", "--threads", ""], []),
        (["load", "--replace", "t", "hi"], ["hits.csv"]),
        (["query", "--format", "t"], ["table", "tsv"]),
        (["dict", ""], ["encode", "decode"]),
        (["dict", "encode", ""], ["hits.csv"]),
        (["column", "--threads", "=", "2", "qu"], ["quantile"]),
    ],
)
def test_bash_completes_values(prefix, words, offers):
    assert bash_offers(prefix, *words) == offers


# Types each argument and a tab into an interactive shell, and prints the line that results.
ZSH_TYPIST = r"""
zmodload zsh/zpty
zpty shell zsh -fi
zpty -w shell "fpath=(${(q)1} \$fpath); autoload compinit; compinit -uD; bindkey -e"
zpty -w shell 'show() { print -r -- "<""<$BUFFER>"">"; BUFFER= }; zle -N show; bindkey "^T" show'
zpty -w shell 'print re""ady'
zpty -r shell seen '*ready*'
for typed in "${@:2}"; do
  zpty -nw shell "$typed"$'\t\C-t'
  zpty -r shell seen '*<<*>>*'
  print -r -- "${${seen##*<<}%%>>*}"
done
zpty -d shell
"""


def test_zsh_completes_commands_flags_and_values(prefix):
    lines = {
        "riffle -C . vac": "uum",
        "riffle load t --batch": "-id=",
        "riffle load t --favor sp": "eed",
        "riffle load t hi": "ts.csv",
        "riffle query --format=ta": "ble",
        "riffle column qu": "antile",
    }
    lines |= {f"riffle {command} --thr": "eads=" for command in flags_by_command(prefix)}
    functions = prefix / "share/zsh/site-functions"
    environment = os.environ | {"TERM": "dumb"}
    shown = run("zsh", "-fc", ZSH_TYPIST, "zsh", functions, *lines, env=environment)
    assert [line.strip() for line in shown.splitlines()] == [a + b for a, b in lines.items()]
