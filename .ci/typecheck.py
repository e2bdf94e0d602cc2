"""Run strict mypy on the source under its installed name, and fail unless it read every file."""

import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def main() -> int:
    folders = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"]
    with tempfile.TemporaryDirectory() as tree:
        for package, folder in folders.items():
            target = Path(tree, *package.split("."))
            shutil.copytree(ROOT / folder, target, ignore=shutil.ignore_patterns("__pycache__"))
        expected = len(list(Path(tree).rglob("*.py")))
        options = ["--config-file", ROOT / "pyproject.toml", "--cache-dir", ROOT / ".mypy_cache"]
        command = [sys.executable, "-m", "mypy", *options, "-p", "lambdastar"]
        run = subprocess.run(command, cwd=tree, capture_output=True, text=True)
    print(run.stdout + run.stderr, end="")
    read = re.search(r"(\d+) source files", run.stdout)
    if not read or int(read[1]) < expected:
        print(f"mypy did not read all {expected} source files")
        return 1
    return run.returncode


if __name__ == "__main__":
    sys.exit(main())
