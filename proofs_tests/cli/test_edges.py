"""No command loses a file or an answer in silence, whatever its paths, its streams and its terminal are like.

The tests go through click's table of commands, so a new command or option is covered without being named.
"""

import ast
import fcntl
import os
import re
import resource
import shlex
import shutil
import subprocess
import sys
import tomllib
import unicodedata
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click
import pytest

import lambdastar as ls
from lambdastar.base.deadline import Deadline
from lambdastar.base.files import write_whole
from lambdastar.base.interruptible import call_interruptibly
from lambdastar.cli.main import lambdastar
from lambdastar.cli.outputs import Kind, Output, is_input
from lambdastar.report.words.layout import spelled

ROOT = Path(__file__).parents[2]
FOLDERS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"]
COMMANDS = {name: lambdastar.get_command(None, name) for name in lambdastar.list_commands(None)}
OUTPUTS = [(name, option) for name in COMMANDS for option in COMMANDS[name].params if isinstance(option, Output)]
NEVER_PRINTED = re.compile(r"/report/\w+\.py$|/words/layout\.py$")
"""The pictures and the page, and the table of spellings itself."""
LINKS = "from,to\nA,B\n"


def label(value):
    return value.name if isinstance(value, click.Parameter) else None


def command_line(name, given):
    """The command with these values for parameters, and some value for each other one that it requires."""
    words = [name]
    for parameter in COMMANDS[name].params:
        if parameter.required or parameter in given:
            flag = parameter.opts[:1] if isinstance(parameter, click.Option) else []
            choices = getattr(parameter.type, "choices", [f"{parameter.name}.png"])
            words += [*flag, given.get(parameter, choices[0])]
    return words


def as_a_process(command, environment=(), **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "cp1252"} | options
    line = f"{shlex.quote(sys.executable)} -m lambdastar {command}"
    return subprocess.run(line, shell=True, env=os.environ | dict(environment), **options)


@pytest.mark.parametrize(("name", "output"), OUTPUTS, ids=label)
def test_no_output_replaces_an_input_under_any_of_its_names(cli, name, output):
    Path("own.png").write_text(LINKS)
    os.symlink("own.png", "soft.png")
    os.link("own.png", "hard.png")
    inputs = [each for each in COMMANDS[name].params if is_input(each)]
    assert inputs
    for source in inputs:
        if output.kind is Kind.SCENARIO and source.metavar == "SCENARIO":
            continue
        for path in ("own.png", "./own.png", "soft.png", "hard.png"):
            done = cli(*command_line(name, {source: "own.png", output: path}))
            assert (done.status, "would replace this file" in done.err) == (2, True), (source.name, path)
    assert Path("own.png").read_text() == LINKS


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_that_speaks_of_a_file_is_known_as_an_input_or_an_output(name):
    options = [each for each in COMMANDS[name].params if isinstance(each, click.Option) and not each.is_flag]
    for option in options:
        if re.search(r"\b(a CSV|(a|this) file|FILE|PATH)\b", f"{option.help} {option.metavar}") or "-o" in option.opts:
            assert is_input(option) or isinstance(option, Output), option.name
        assert isinstance(option, Output) == (option.name in ("output", "plot", "csv") or "-o" in option.opts), (
            option.name
        )


@pytest.mark.parametrize(("name", "output"), OUTPUTS, ids=label)
def test_an_empty_output_is_refused(cli, name, output):
    done = cli(*command_line(name, {output: ""}))
    assert (done.status, f"{output.opts[0]} needs the name of a file" in done.err) == (2, True)


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("capacity example:line --frame 9 -o a.png --plot ./a.png", "writes for --plot"),
        ("check example:line --plot -", "must end in .png"),
    ],
)
def test_an_output_that_would_be_lost_is_refused(cli, command, said):
    done = cli(*command.split())
    assert (done.status, said in done.err, os.listdir()) == (2, True, [])


def test_a_file_that_comes_through_standard_input_is_an_input_too(folder):
    ls.write_scenario(ls.example("line"), "net.yaml")
    assert as_a_process("capacity - --frame 20 -o net.yaml < net.yaml").returncode == 2
    assert ls.read_scenario("net.yaml") == ls.example("line")


@pytest.mark.parametrize("command", ["repair", "allocate", "import --traffic one-hop --rate 0.01"])
def test_a_scenario_may_replace_the_scenario_that_it_was_made_from(cli, command):
    ls.write_scenario(ls.example("grid"), "net.yaml")
    assert cli(*command.split(), "net.yaml", "-o", "net.yaml").status == 0
    assert ls.read_scenario("net.yaml").flows != ls.example("grid").flows


def test_a_word_is_no_input_though_a_file_has_its_name(cli):
    Path("links.csv").write_text(LINKS)
    for _ in range(2):
        assert cli("import", "links.csv", "--interference", "none", "--traffic", "one-hop", "-o", "one-hop").status == 0


def test_threads_that_write_one_path_leave_one_whole_file(folder):
    contents = [bytes([letter]) * (letter * 1000) for letter in b"abcdefgh"]

    def write_and_read(content):
        write_whole("shared", content)
        return Path("shared").read_bytes() in contents

    with ThreadPoolExecutor(8) as pool:
        assert all(pool.map(write_and_read, contents * 5))
    assert os.listdir() == ["shared"]


@pytest.mark.parametrize("path", ["", "new/"])
def test_a_path_without_a_name_is_refused(folder, path):
    with pytest.raises(ls.InputError, match="has no name"):
        ls.write_scenario(ls.example("line"), path)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no device that is always full")
@pytest.mark.parametrize("command", ["check example:grid", "capacity example:line --json", "schema", "--help"])
def test_a_full_standard_output_is_an_error(command):
    done = as_a_process(f"{command} >/dev/full")
    assert done.returncode == 2
    assert done.stderr == "error: standard output cannot be written (No space left on device), so it is incomplete\n"


@pytest.mark.parametrize("command", ["check example:line --json", "schema"])
def test_so_is_one_that_fills_up_halfway(folder, command):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    environment = {"PYTHONUNBUFFERED": "1", "PYTHONDONTWRITEBYTECODE": "1"}
    done = as_a_process(f"{command} >answer", environment, preexec_fn=limit_files)
    assert (done.returncode, "File too large" in done.stderr, os.path.getsize("answer")) == (2, True, 1000)


@pytest.mark.parametrize(
    ("command", "status"),
    [("check example:line >&-", 2), ("check - <&-", 2), ("check x 2>&-", 2), ("check example:line -v 2</dev/null", 0)],
)
def test_a_stream_that_is_closed_never_reads_as_no(command, status):
    done = as_a_process(command)
    assert (done.returncode, "Traceback" in done.stderr, "error" in done.stdout) == (status, False, False)


@pytest.mark.skipif(not hasattr(fcntl, "F_SETPIPE_SZ"), reason="the size of a pipe cannot be set")
def test_a_pipe_that_does_not_block_gets_everything(cli):
    arguments = ["check", "example:grid", "--json"]
    reading, writing = os.pipe()
    size = fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, 4096)
    os.set_blocking(writing, False)
    with subprocess.Popen([sys.executable, "-m", "lambdastar", *arguments], stdout=writing):
        os.close(writing)
        received = b"".join(iter(lambda: os.read(reading, 1), b""))
    os.close(reading)
    assert size == 4096 < len(received)
    assert received.decode() == cli(*arguments).out


def test_a_pipe_whose_reader_has_left_ends_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    done = as_a_process("check example:line", stdout=writing)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, "")


@pytest.mark.parametrize(("name", "output"), [pair for pair in OUTPUTS if pair[1].name == "plot"], ids=label)
def test_a_reader_that_has_left_loses_no_picture(cli, monkeypatch, name, output):
    def refuse(text):
        raise BrokenPipeError

    Path("state.json").write_text("{}")
    settings = {
        "fluid": "--state state.json --until 1",
        "simulate": "--slots 99",
        "sweep": "--rates 0.1 --slots 99 --jobs 1 -o rows.csv",
    }
    monkeypatch.setattr(sys.stdout, "write", refuse)
    done = cli(name, "example:relay", *settings.get(name, "").split(), output.opts[0], "picture.svg")
    assert done.status == 141 and Path("picture.svg").read_text().rstrip().endswith("</svg>")


def test_no_solver_prints_into_an_answer(capfd):
    assert ls.load_factor(ls.example("triangle"), method="enumerate").exact
    assert call_interruptibly(os.write, 1, b"banner", deadline=Deadline()) == len(b"banner")
    assert capfd.readouterr().out == ""


def texts_in(path):
    """The strings in a source file, without those that are documentation."""
    nodes = list(ast.walk(ast.parse(path.read_text())))
    documentation = {node.value for node in nodes if isinstance(node, ast.Expr)}
    constants = (node for node in nodes if isinstance(node, ast.Constant) and node not in documentation)
    return [node.value for node in constants if isinstance(node.value, str)]


def test_every_symbol_that_can_reach_a_terminal_has_a_spelling(cli):
    texts = [cli(*name, "--help").out for name in [[], *([name] for name in COMMANDS)]]
    texts.append(cli("example").out)
    for source in FOLDERS.values():
        paths = (ROOT / source).rglob("*.py")
        texts += [text for path in paths if not NEVER_PRINTED.search(path.as_posix()) for text in texts_in(path)]
    assert "Λ" in "".join(texts)
    unspelled = {each for each in spelled(" ".join(texts), "ascii") if not each.isascii()}
    # Readers hold spaces, quotes and control characters to look for, which they never print.
    assert {each for each in unspelled if unicodedata.category(each)[0] in "LMNS"} == set()


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("check example:line", "capacity region Lambda*"),
        ("sweep --help", "Values of epsilon"),
        ("drift example:relay", "V = ½ sum of q_hat² falls"),
        ("repair example:flow-loop", " -> "),
    ],
)
def test_a_windows_1252_terminal_gets_words(command, said):
    done = as_a_process(command, {"PYTHONIOENCODING": "cp1252"}, stderr=subprocess.STDOUT)
    assert said in " ".join(done.stdout.split())
    assert "\\u" not in done.stdout


def test_only_symbols_that_are_missing_are_spelled():
    assert spelled("ε ≥ 0 in Λέρος", "cp1252") == "epsilon >= 0 in Λέρος"
    assert spelled("ε ≥ 0", "cp437") == spelled("ε ≥ 0", "utf-8") == "ε ≥ 0"


def test_an_install_with_nowhere_to_cache_still_runs(folder):
    """A file stands where each cache folder would go, which stops even the superuser."""
    for package, source in FOLDERS.items():
        shutil.copytree(ROOT / source, package.replace(".", "/"), ignore=shutil.ignore_patterns("__pycache__"))
    for inside in [*Path("lambdastar").glob("**/")]:
        (inside / "__pycache__").touch()
    Path("state.json").write_text('{"shadow": {"A->B": 1}}')
    names = ("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "NUMBA_CACHE_DIR", "MPLCONFIGDIR")
    nowhere = dict.fromkeys(names, str(folder / "state.json/home"))
    done = as_a_process("fluid example:relay --state state.json --until 1 --plot fluid.svg", nowhere)
    assert done.returncode == 0, done.stderr
    assert Path("fluid.svg").exists()


def test_nothing_else_asks_numba_for_a_cache():
    wish = r"\bcache=True|numba\.core\.caching"
    sources = [path for source in FOLDERS.values() for path in (ROOT / source).rglob("*.py")]
    asking = [path.relative_to(ROOT).as_posix() for path in sources if re.search(wish, path.read_text())]
    assert asking == ["capacity/compiling.py"]


def test_the_command_line_builds_no_json_of_its_own():
    """What `--json` prints is a public function's result, so that a program can always have the same."""
    for path in (ROOT / "cli").glob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text())))
        imported = [
            alias.name for node in nodes if isinstance(node, ast.Import | ast.ImportFrom) for alias in node.names
        ]
        imported += [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]
        called = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
        assert [name for name in imported if "json" in name and name != "json_option"] == [], path.name
        assert not called & {"dump", "dumps", "to_dict", "_body"}, path.name
        assert [text for text in texts_in(path) if re.match(r'\s*[\[{]+\s*"', text)] == [], path.name


def test_a_cache_that_is_cut_short_or_cannot_be_written_only_costs_time(folder, monkeypatch):
    from lambdastar.capacity.compiling import compiled

    def double(number):
        return 2 * number

    monkeypatch.setattr("numba.config.CACHE_DIR", str(folder))
    assert compiled()(double)(2) == 4
    for suffix in ("nbc", "nbi"):
        (file,) = folder.rglob(f"*.{suffix}")
        file.write_bytes(file.read_bytes()[:30])
        assert compiled()(double)(2) == 4 and file.stat().st_size > 30

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile._open_for_write", full_disk)
    assert compiled()(double)(2.5) == 5
