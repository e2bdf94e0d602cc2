"""Print pip constraints that hold each dependency at the oldest version that pyproject.toml allows."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in [*project["dependencies"], *extras["cluster"], *extras["test"], *extras["dev"]]:
    name, _, oldest = requirement.partition(">=")
    if oldest:
        print(f"{name.partition('[')[0]}=={oldest}")  # A constraint cannot name an extra.
