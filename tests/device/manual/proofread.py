#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Checks that the manual's links resolve, and that no command in it escapes the tests unmarked."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

sys.dont_write_bytecode = True

import pages
from pages import ROOT

OTHER_LANGUAGES = {"c", "ini", "json", "meson", "python", "text"}
TEST_MARKS = {pages.KEEPS_RUNNING, pages.STOPS_THE_OTHERS, pages.STARTS_AFRESH, pages.NUMBERS_VARY}


def list_anchors(page: Path) -> list[str]:
    headings = re.findall(r"^#+ (.*)", pages.read_prose(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def find_broken_links() -> Iterator[str]:
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        for link in re.findall(r"\]\((?!https?:)([^)]*)\)", pages.read_prose(page)):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            if not target.exists():
                yield f"{page.name}: there is no file for {link}"
            elif anchor and anchor not in list_anchors(target):
                yield f"{page.name}: there is no heading for {link}"


def find_untested_blocks() -> Iterator[str]:
    for page in pages.WALKED:
        for line in pages.read_prose(ROOT / page).splitlines():
            if line.lstrip().startswith(("```", "~~~", "<!--")) or line.startswith("    "):
                yield f"{page}: no test sees this block or mark: {line}"
        for block in pages.read_blocks(page):
            place = f"{page}: the block that starts {block.body[:40]!r}"
            if block.language not in pages.SHELL_LANGUAGES | OTHER_LANGUAGES:
                yield f"{place} has no known language"
            elif block.language == "console" and not block.body.startswith("$ "):
                yield f"{place} has no command"
            for mark in block.marks:
                if mark not in TEST_MARKS and not re.match(pages.NOT_RUN + r"\w", mark):
                    yield f"{place} has the unknown mark {mark!r}"


def main() -> None:
    checks = {"links": find_broken_links, "marks": find_untested_blocks}
    for number, (name, find_faults) in enumerate(checks.items(), 1):
        faults = list(find_faults())
        for fault in faults:
            print(f"# {fault}")
        print(f"{'not ok' if faults else 'ok'} {number} /manual/{name}")
    print(f"1..{len(checks)}")


main()
