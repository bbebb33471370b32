"""Prints requirements from pyproject.toml, as arguments for pip."""

import argparse
import tomllib
from pathlib import Path

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("groups", nargs="+", help="build, required, wheel-tests, or an extra")
parser.add_argument("--oldest", action="store_true", help="pin each to the least version declared")
options = parser.parse_args()

settings = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
groups = settings["project"]["optional-dependencies"] | {
    "build": settings["build-system"]["requires"],
    "required": settings["project"]["dependencies"],
    "wheel-tests": settings["tool"]["cibuildwheel"]["test-requires"],
}
lines = [line for group in options.groups for line in groups[group]]
if options.oldest:
    # A build tool is pinned to its very first release, whose faults every later build could have.
    lines = [line.replace(">=", "==") + ".*" * (line not in groups["build"]) for line in lines]
print(*lines)
