"""Prints pip constraints that hold each dependency of pyproject.toml at its declared minimum."""

import re
import tomllib
from pathlib import Path

# The extras that users install. The others are tools for working on hsbleed.
EXTRAS = ("cluster", "netcdf", "zarr")

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
extras = [requirement for name in EXTRAS for requirement in project["optional-dependencies"][name]]
for requirement in project["dependencies"] + extras:
    if not (found := re.match(r"([\w.-]+)>=([\w.]+)", requirement)):
        raise SystemExit(f"{requirement} declares no minimum. Write it as NAME>=VERSION.")
    print(f"{found[1]}=={found[2]}")
