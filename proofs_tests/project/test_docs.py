"""The manual's commands and code run, and print what it shows.

A block with `title="NAME"` is saved as that file, `console` blocks run in bash, and `pycon` blocks are doctests.
A command must exit with 0, or else end with the comment `# exits with N`. In a pipeline, any part's failure counts.
A page whose simulations take minutes is run in full only by the deep profile; see `SHORTER`.
"""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("[a-z]*/*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
LENIENT = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
# `head` is made to read all its input, since otherwise it is luck whether the command before it finds the pipe closed.
SHELL_SETUP = 'set -o pipefail; head() { command head "$@" && cat >/dev/null; }; '
SHORTER = {
    "new-scheduler.md": {
        "--slots 1e5": "--slots 2000",
        "--replications 10": "--replications 2",
        "--seeds 10": "--seeds 2 --jobs 1",
        "0.3,0.5,0.7,0.9": "0.3,0.9",
        "--precision 0.02": "--precision 0.5",
        "    seed = 0": "    seed, examples = 0, 2",
    }
}
"""Page → what the quick profile replaces in it. The figures then differ, so only each answer's opening is compared."""


def shortened(page):
    """The page's text, and whether it was changed."""
    text = page.read_text()
    changes = {} if os.environ.get("LAMBDASTAR_PROFILE") == "deep" else SHORTER.get(page.name, {})
    for long, short in changes.items():
        assert long in text
        text = text.replace(long, short)
    return text, bool(changes)


def opening(shown):
    return re.sub(r"\d+([,.]\d+)*", "...", shown.partition("\n")[0].partition(", ")[0]).rstrip(".") + "..."


def fault_in(command, shown):
    """How the command's output or exit status differs from what the manual shows, if it does."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PYTEST")}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{environment['PATH']}"
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    done = subprocess.run(["bash", "-c", SHELL_SETUP + command], env=environment, stdin=subprocess.DEVNULL, **options)
    stated = re.search(r"# exits with (\d+)$", command)
    # Whether a run is announced as long depends on the machine.
    printed = re.sub(r"(?m)^warning: at \S+ slots a second, .*\n", "", done.stdout)
    if not doctest.OutputChecker().check_output(shown, printed, LENIENT):
        return f"$ {command}\n{done.stdout}"
    if done.returncode != (int(stated[1]) if stated else 0):
        return f"$ {command}\nshould end with the comment: # exits with {done.returncode}"
    return None


@pytest.mark.parametrize(
    ("command", "is_right"),
    [("false", False), ("false | head -1", False), ("true  # exits with 1", False), ("false  # exits with 1", True)],
)
def test_a_wrong_exit_status_is_noticed(command, is_right):
    assert (fault_in(command, "") is None) == is_right


@pytest.mark.parametrize("page", [page for page in PAGES if "```" in page.read_text()], ids=lambda page: page.name)
def test_examples(page, folder):
    shutil.copy(ROOT / "docs/village.json", folder)
    names, faults = {}, []
    text, is_shortened = shortened(page)
    for language, title, body in BLOCK.findall(text):
        assert title or language in ("console", "pycon", "sh"), "this block would not be tested"
        if title:
            Path(title).write_text(body)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(body, names, page.name, None, 0)
            assert not doctest.DocTestRunner(optionflags=LENIENT).run(test, clear_globs=False).failed
            names = test.globs
        elif language == "console":
            for command, _, shown in (part.partition("\n") for part in re.split(r"(?m)^\$ ", body)[1:]):
                faults.append(fault_in(command, opening(shown) if is_shortened else shown))
    assert not any(faults), "\n".join(filter(None, faults))


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
            path = page.parent / (target or page.name)
            assert path.exists(), f"{page.name}: {target}"
            assert not anchor or f"#-{anchor}\n" in path.read_text().lower().replace(" ", "-"), f"{page.name}: {anchor}"


def test_each_page_opens_with_a_paragraph_of_words():
    assert [page.name for page in PAGES if not re.match(r"# .+\n\n[\w`]", page.read_text())] == []


def test_source_files_that_the_manual_names_exist():
    named = {path for page in PAGES for path in re.findall(r"`(\w+/[\w./]*)`", page.read_text())}
    own = {path for path in named if (ROOT / path.partition("/")[0]).is_dir()}
    assert len(own) > 20
    assert [path for path in sorted(own) if not (ROOT / path).exists()] == []
