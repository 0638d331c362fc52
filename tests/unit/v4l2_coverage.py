#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Holds docs/v4l2-coverage.md against the tests and against the kernel's header."""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGE = (ROOT / "docs/v4l2-coverage.md").read_text()
HEADER = re.sub(r"/\*.*?\*/", "", Path("/usr/include/linux/videodev2.h").read_text(), flags=re.S)
FLAG_PREFIXES = {
    "v4l2_buffer": "V4L2_BUF_FLAG_",
    "v4l2_fmtdesc": "V4L2_FMT_FLAG_",
    "v4l2_frmsizeenum": "V4L2_FRMSIZE_TYPE_",
    "v4l2_framebuffer": "V4L2_FBUF_",
}


def list_tests() -> set[str]:
    names: set[str] = set()
    for path in (ROOT / "tests").rglob("*.c"):
        names.update(re.findall(r'_add\w* \(\s*"(/[^"]+)"', path.read_text()))
    for path in (ROOT / "tests").rglob("*.py"):
        names.update(re.findall(r"^def (test_\w+)", path.read_text(), re.M))
    return names


def find_bad_rows() -> list[str]:
    tests = list_tests()
    faults = []
    for row in re.findall(r"^\|.*`.*\|$", PAGE, re.M):
        named = re.findall(r"`([^`]+)`", row.split("|")[-2])
        faults += [f"there is no test {name}" for name in named if name not in tests]
        if not named:
            faults.append(f"no test for {row}")
    return faults


def find_omissions(structure: str) -> list[str]:
    section = PAGE.split(f"## struct {structure}\n")[1].split("\n## ")[0]
    body = HEADER.split(f"struct {structure} {{")[1].split("\n};")[0]
    # The unions' own name, m, is no field.
    fields = set(re.findall(r"(\w+)(?:\[\d+\])?;", body)) - {"m"}
    flags = set(re.findall(rf"\b{FLAG_PREFIXES[structure]}\w+", HEADER))
    # The first two cells, since a capability stands before its flag.
    subjects = "".join("".join(row.split("|")[1:3]) for row in section.splitlines())
    return [f"{name} is missing" for name in sorted(fields | flags) if f"`{name}`" not in subjects]


def main() -> int:
    results = {"tests-exist": find_bad_rows()} | {name: find_omissions(name) for name in FLAG_PREFIXES}
    print(f"1..{len(results)}")
    for number, (name, faults) in enumerate(results.items(), 1):
        for fault in faults:
            print(f"# {fault}")
        print(f"{'not ok' if faults else 'ok'} {number} /coverage/{name}")
    return int(any(results.values()))


if __name__ == "__main__":
    sys.exit(main())
