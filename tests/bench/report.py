#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Usage: report.py FIGURES.jsonl PLOT.svg. Prints the benchmark's table, and draws its plot."""

import json
import math
import sys
from dataclasses import dataclass
from pathlib import Path
from xml.sax.saxutils import escape

TITLES = {
    "capture": "1080p into appsink",
    "mapped": "The same, each frame mapped",
    "start": "Start to first frame",
    "sizes": "Sink, driver and source",
    "readers-1": "1080p to 1 reader",
    "readers-8": "1080p to 8 readers",
    "write-1": "write(), one ordinary reader",
    "write-3": "write(), three ordinary readers",
    "queue": "QBUF, one ordinary reader",
    "fit-YUY2": "Fitting to 720p",
    "fit-I420": "Fitting to 720p I420",
    "fit-BGRx": "Fitting to 720p BGRx",
    "ramp": "A still alpha ramp",
    "green": "Green screen",
    "redraw": "The whole OSD drawn anew",
    "caption": "A caption on 5% of 1080p",
    "cameras-1": "1 camera at 360p",
    "cameras-16": "16 cameras at 360p",
}
WAKINGS = {
    "waking-write": "write(), idle",
    "waking-write-load": "write(), under load",
    "waking-queue": "QBUF, idle",
    "waking-queue-load": "QBUF, under load",
}
PLOTTED = ("capture", "readers-1", "readers-8", "write-1", "fit-YUY2", "ramp", "green", "redraw")
# In these a frame is only moved, and the rest of the work is less than half a copy.
MOVING = ("capture", "readers-1", "readers-8", "write-1", "write-3", "queue")
FRAME_BYTES, BYTES_PER_INSTRUCTION = 1920 * 1080 * 2, 8
LEFT, DECADE, ROW, LEAST_EXPONENT, MOST_EXPONENT = 290, 90, 18, 3, 9


@dataclass
class Figure:
    work: str
    who: str
    instructions: int = 0
    allocations: float = 0
    system_calls: float = 0
    median: int = 0
    worst: int = 0
    received: float = 0
    kilobytes: int = 0


def print_table(figures: list[Figure]) -> None:
    print("| Work | Who | Instructions | First row over this | Bytes copied | Memory, MiB |")
    print("|---|---|--:|--:|--:|--:|")
    for work, title in TITLES.items():
        rows = [figure for figure in figures if figure.work == work]
        for row in rows:
            ratio = "" if row is rows[0] else f"{rows[0].instructions / row.instructions:.3f}"
            memory = f"{row.kilobytes / 1024:.1f}" if row.kilobytes else ""
            shown = title if row is rows[0] else ""
            copies = round(row.instructions * BYTES_PER_INSTRUCTION / FRAME_BYTES)
            copied = f"{copies * FRAME_BYTES:,}" if work in MOVING else ""
            print(f"| {shown} | {row.who} | {row.instructions:,} | {ratio} | {copied} | {memory} |")
    print("\n| Producer | Who | Median, µs | Worst, µs |\n|---|---|--:|--:|")
    for row in figures:
        if row.work in WAKINGS:
            print(f"| {WAKINGS[row.work]} | {row.who} | {row.median:,} | {row.worst:,} |")
    print()
    for row in figures:
        if row.work == "calls":
            print(f"{row.who}: {row.system_calls} system calls and {row.allocations} allocations a frame")
        if row.work.startswith("readers-") and row.received < 0.95 * int(row.work.split("-")[1]):
            print(f"{row.who}, {TITLES[row.work]}: only {row.received} deliveries a frame")


def across(instructions: float) -> float:
    return LEFT + DECADE * (math.log10(instructions) - LEAST_EXPONENT)


def draw_plot(figures: list[Figure]) -> str:
    parts = []
    down = 30
    for work in PLOTTED:
        down += ROW + 6
        parts.append(f'<text x="8" y="{down}" font-weight="bold">{TITLES[work]}</text>')
        for row in (figure for figure in figures if figure.work == work):
            down += ROW
            colour = "#1f5f99" if row.who.lower().startswith("pinhole") else "#999"
            end = across(row.instructions)
            parts.append(
                f'<text x="{LEFT - 8}" y="{down}" text-anchor="end">{escape(row.who)}</text>'
                f'<path d="M{LEFT} {down - 4}H{end:.0f}" stroke="#ddd"/>'
                f'<circle cx="{end:.0f}" cy="{down - 4}" r="5" fill="{colour}"/>'
                f'<text x="{end + 10:.0f}" y="{down}">{row.instructions:,}</text>'
            )
    grid = [
        f'<path d="M{across(10**power):.0f} 38V{down + 6}" stroke="#eee"/>'
        f'<text x="{across(10**power):.0f}" y="32" text-anchor="middle">1e{power}</text>'
        for power in range(LEAST_EXPONENT, MOST_EXPONENT + 1)
    ]
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 920 {down + 16}" font-family="sans-serif" '
        f'font-size="12"><rect width="920" height="{down + 16}" fill="#fff"/>'
        f'<text x="{LEFT}" y="14">Instructions, on a logarithmic scale. Fewer is better.</text>'
    )
    return "\n".join([head, *grid, *parts, "</svg>\n"])


def main() -> None:
    lines = Path(sys.argv[1]).read_text().splitlines()
    figures = [Figure(**json.loads(line)) for line in lines if line.startswith("{")]
    print_table(figures)
    Path(sys.argv[2]).write_text(draw_plot(figures))


if __name__ == "__main__":
    main()
