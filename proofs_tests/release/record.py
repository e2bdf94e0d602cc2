"""Record what the installed lambdastar does, as fixtures that every later version must pass.

    python proofs_tests/release/record.py proofs_tests/release/COMMIT

Run it once, with that release installed, on a folder that holds `commands.txt` and `inputs/`.
"""

import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from surface import public_surface, stepped_run


def record(release: Path) -> None:
    lines = (release / "commands.txt").read_text().splitlines()
    (release / "outputs").mkdir()
    statuses = {}
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(release / "inputs", scratch, dirs_exist_ok=True)
        os.chdir(scratch)
        for name, command in (line.split(": ", 1) for line in lines):
            done = subprocess.run([sys.executable, "-m", "lambdastar", *shlex.split(command)], stdout=subprocess.PIPE)
            Path(name).write_bytes(done.stdout)  # Later commands may read it.
            shutil.copy(name, release / "outputs")
            statuses[name] = done.returncode
        shutil.copy("sweep.csv", release / "outputs")
        recorded = {"statuses": statuses, "stepped_run": stepped_run(), **public_surface()}
    sections = []
    for title, entries in recorded.items():  # One entry to a line.
        if isinstance(entries, dict):
            rows = ",\n".join(f"  {json.dumps(key)}: {json.dumps(entry)}" for key, entry in entries.items())
            sections.append(f'"{title}": {{\n{rows}\n}}')
        else:
            sections.append(f'"{title}": {json.dumps(entries)}')
    (release / "surface.json").write_text("{\n" + ",\n".join(sections) + "\n}\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
