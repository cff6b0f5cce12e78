"""Prints pip constraints that pin each lower bound of pyproject.toml, apart from torch's."""

import tomllib
from pathlib import Path

settings = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())
project = settings["project"]
groups = [settings["build-system"]["requires"], project["dependencies"]]
for group in [*groups, *project["optional-dependencies"].values()]:
    for requirement in group:
        if ">=" in requirement and not requirement.startswith("torch"):
            print(requirement.replace(">=", "=="))
