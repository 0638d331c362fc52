#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Usage: line_coverage.py BUILD

Prints how many of the product's lines ran, by the counts in BUILD and by those that each guest
left in BUILD/counts. The lines that did not are listed in BUILD/lines-not-run.txt.
"""

import json
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PARTS = ("sys", "gst", "subprojects/driver", "tools/command")

Lines = dict[tuple[Path, int], bool]


def list_counts(build: Path) -> list[Path]:
    """gcov wants the compiler's notes beside each, so a guest's get a link to them."""
    counts = [path for path in build.rglob("*.gcda") if "tests" not in path.relative_to(build).parts]
    for path in counts:
        notes = path.with_suffix(".gcno")
        if not notes.exists():
            notes.symlink_to(build.joinpath(*notes.relative_to(build).parts[2:]))
    return counts


def read_lines(counts: list[Path]) -> Lines:
    command = ["gcov", "--json-format", "--stdout", *map(str, counts)]
    lines: Lines = defaultdict(bool)
    for text in subprocess.check_output(command, encoding="utf-8").splitlines():
        report = json.loads(text)
        for source in report["files"]:
            path = Path(report["current_working_directory"], source["file"]).resolve()
            for line in source["lines"]:
                lines[path, line["line_number"]] |= line["count"] != 0
    return lines


def print_share(name: str, lines: Lines) -> None:
    run = sum(lines.values())
    print(f"{name:<20} {run:>6} of {len(lines):>6} lines  {run / len(lines):.1%}")


def main() -> None:
    build = Path(sys.argv[1]).resolve()
    everything = read_lines(list_counts(build))
    product: Lines = {}
    for part in PARTS:
        lines = {key: ran for key, ran in everything.items() if key[0].is_relative_to(ROOT / part)}
        print_share(part, lines)
        product |= lines
    print_share("all", product)

    with open(build / "lines-not-run.txt", "w", encoding="utf-8") as missed:
        for path, number in sorted(key for key, ran in product.items() if not ran):
            text = path.read_text().splitlines()[number - 1]
            print(f"{path.relative_to(ROOT)}:{number}: {text.strip()}", file=missed)


if __name__ == "__main__":
    main()
