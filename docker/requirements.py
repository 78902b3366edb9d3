"""Print dbridge's dependencies without the Singular wheel, for a machine that has a Singular."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in project["dependencies"]:
    if not requirement.startswith("passagemath"):
        print(requirement)
