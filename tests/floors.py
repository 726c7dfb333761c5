"""Prints the lowest versions that pyproject.toml allows, for `make lowest` to install."""

import re
import tomllib
from pathlib import Path

UNTRIED_EXTRAS = {"cuda12", "cuda13", "dev"}  # CuPy needs a GPU, and no user needs `dev`


def floors(project):
    extras = project["optional-dependencies"]
    groups = [extras[name] for name in extras.keys() - UNTRIED_EXTRAS]
    lowest = {}
    for requirement in set(project["dependencies"]).union(*groups):
        if not (match := re.fullmatch(r"([\w.-]+)>=([\d.]+)(,[<!][^;]+)?", requirement)):
            raise ValueError(f"{requirement} must be written as NAME>=VERSION")
        name, version, _ = match.groups()
        if lowest.setdefault(name, version) != version:
            raise ValueError(f"{name} has two floors, and only the higher one could be tried")
    return [f"{name}=={version}" for name, version in sorted(lowest.items())]


if __name__ == "__main__":
    text = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
    print(*floors(tomllib.loads(text)["project"]), sep="\n")
