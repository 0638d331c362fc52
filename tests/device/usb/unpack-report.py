#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Usage, in the guest: unpack-report.py REPORT N DUMP

Prepares the replay of the Nth USB camera in a file from "pinhole doctor --report". It writes the
descriptors to DUMP as lsusb would, gives uvcvideo the reporter's parameters, and prints the options
with which uvc-camera has the faults that most of the reported frames had.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

KNOWN_VERSION = 1
# Where the device descriptor has the index of each string.
STRINGS = {"iManufacturer": ("manufacturer", 14), "iProduct": ("product", 15)}
OPTIONS = {
    "jpeg-start": "--lead=16",
    "jpeg-end": "--no-eoi",
    "jpeg-trailer": "--pad=64 --pad-byte=-1",
    "error-flag": "--error-every=1",
}


def write_as_lsusb(usb: Any) -> Iterator[str]:
    descriptors = rest = bytes.fromhex(usb["descriptors"])
    while rest:
        if not 2 <= rest[0] <= len(rest):
            break
        yield f"** UNRECOGNIZED: {rest[:rest[0]].hex(' ')}"
        rest = rest[rest[0] :]
    for field, (key, offset) in STRINGS.items():
        if usb[key]:
            yield f"{field} {descriptors[offset]} {' '.join(usb[key].split())}"


def find_habits(trial: Any) -> Iterator[str]:
    frames = trial["frames"]
    faults = [fault for frame in frames for fault in frame["faults"]]
    habits = {fault for fault in faults if 2 * faults.count(fault) > len(frames)}

    if habits & {"short-by-rows", "short-by-bytes"}:
        sizes = sorted(int(frame["planes"][0]["bytesused"]) for frame in frames)
        whole = int(trial["granted"]["planes"][0]["sizeimage"])
        yield f"--missing={whole - sizes[len(sizes) // 2]}"
        # uvcvideo flags a short frame itself.
        habits.discard("error-flag")
    yield from (OPTIONS[habit] for habit in habits if habit in OPTIONS)


def unpack(report: Any, number: int, dump: Path) -> None:
    if report["report_version"] != KNOWN_VERSION:
        sys.exit(f"This report has version {report['report_version']}, not {KNOWN_VERSION}.")
    cameras = [device for device in report["devices"] if device["usb"]]
    if not 1 <= number <= len(cameras):
        sys.exit(f"There is no USB camera {number}: the report has {len(cameras)}.")

    camera = cameras[number - 1]
    dump.write_text("\n".join(write_as_lsusb(camera["usb"])) + "\n", "utf-8")
    for name in ("nodrop", "quirks", "hwtimestamps"):
        if name in camera.get("parameters", {}):
            value = int(camera["parameters"][name])
            Path("/sys/module/uvcvideo/parameters", name).write_text(str(value))
    trials = [trial for node in camera["nodes"] for trial in node.get("trials", [])]
    print(*sorted({option for trial in trials for option in find_habits(trial)}))


if len(sys.argv) != 4:
    sys.exit(__doc__)
try:
    unpack(json.loads(Path(sys.argv[1]).read_bytes()), int(sys.argv[2]), Path(sys.argv[3]))
except (ValueError, LookupError, TypeError) as error:
    sys.exit(f"{sys.argv[1]} is not a whole report: {error!r}")
