#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Usage: cycles.py FILE...

Fails if any of the files depend on each other in a circle: object files by their symbols, and
headers by their quoted includes.
"""

import graphlib
import re
import subprocess
import sys
from pathlib import Path


def list_symbols(path: Path, kind: str) -> set[str]:
    command = ["nm", "--extern-only", "--just-symbols", kind, str(path)]
    return set(subprocess.check_output(command, text=True).split())


def link_objects(paths: list[Path]) -> dict[Path, set[Path]]:
    owners = {name: path for path in paths for name in list_symbols(path, "--defined-only")}
    return {
        path: {owners[name] for name in list_symbols(path, "--undefined-only") if name in owners}
        for path in paths
    }


def link_headers(paths: list[Path]) -> dict[Path, set[Path]]:
    """A name is looked for beside the header, and then in each folder above it."""
    graph: dict[Path, set[Path]] = {path: set() for path in paths}
    for path in paths:
        for name in re.findall(r'^#include "(.*)"', path.read_text(), re.MULTILINE):
            found = [folder / name for folder in path.parents if folder / name in graph]
            graph[path].update(found[:1])
    return graph


def main() -> None:
    paths = [Path(argument) for argument in sys.argv[1:]]
    if not paths:
        sys.exit(__doc__)
    graph = link_objects([path for path in paths if path.suffix == ".o"])
    graph |= link_headers([path for path in paths if path.suffix == ".h"])
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        sys.exit("These go in a circle: " + " -> ".join(p.name for p in reversed(error.args[1])))


main()
