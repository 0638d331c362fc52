# SPDX-License-Identifier: LGPL-2.1-or-later
"""Reads the manual's pages, and the commands in them.

Every command in a "sh" or "console" block of a page in WALKED is run. pipelines.c takes the lines
that start with gst-launch-1.0, and walk.py the rest, in order. In a "console" block, commands
follow "$ ", and must print the lines after them, in that order. They may print other lines too; a
line of "..." tells the reader so.

Comments on the lines just above a block change that:

    <!-- not run: REASON -->           no test runs the block, for this reason
    <!-- test: keeps running -->       its last command goes on, as in another terminal
    <!-- test: stops the others -->    such commands are ended first
    <!-- test: starts afresh -->       they are ended, and the driver is unloaded
    <!-- test: numbers vary -->        its output may have other numbers
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]

WALKED = [
    "README.md",
    "docs/command.md",
    "docs/data.md",
    "docs/elements.md",
    "docs/embedding.md",
    "docs/getting-started.md",
    "docs/install.md",
    "docs/migrating.md",
    "docs/obs.md",
    "docs/overlay.md",
    "docs/recipes.md",
    "docs/rtsp.md",
    "docs/secure-boot.md",
    "docs/troubleshooting.md",
    "docs/v4l2loopback.md",
]

SHELL_LANGUAGES = {"sh", "console"}
NOT_RUN = "not run: "
KEEPS_RUNNING = "test: keeps running"
STOPS_THE_OTHERS = "test: stops the others"
STARTS_AFRESH = "test: starts afresh"
NUMBERS_VARY = "test: numbers vary"

MARK = re.compile(r"<!-- (.*) -->")
BLOCK = re.compile(r"^((?:<!-- .* -->\n)*)```(.*)\n((?:.*\n)*?)```$", re.MULTILINE)


@dataclass
class Command:
    text: str
    output: list[str] = field(default_factory=list)


@dataclass
class Block:
    marks: list[str]
    language: str
    body: str

    def list_commands(self) -> list[Command]:
        """Those that walk.py runs."""
        if self.language not in SHELL_LANGUAGES or any(m.startswith(NOT_RUN) for m in self.marks):
            return []
        lines = re.sub(r"\\\n|(?<=\|)\n", "", self.body).splitlines()
        if self.language == "sh":
            return [
                Command(line)
                for line in lines
                if line and not line.startswith(("#", "gst-launch-1.0 "))
            ]
        commands = []
        for line in lines:
            if line.startswith("$ "):
                commands.append(Command(line.removeprefix("$ ")))
            elif line.strip() != "...":
                commands[-1].output.append(line)
        return commands


def read_blocks(page: str) -> list[Block]:
    return [
        Block(MARK.findall(marks), language, body)
        for marks, language, body in BLOCK.findall((ROOT / page).read_text(encoding="utf-8"))
    ]


def read_prose(page: Path) -> str:
    return BLOCK.sub("", page.read_text(encoding="utf-8"))
