#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""pinhole doctor --report, and the replay of what it writes."""

import json
import os
import tempfile
from pathlib import Path
from typing import Any

import harness
from harness import assert_contains, assert_equal, run

HERE = Path(__file__).parent
SERIAL = "8F3A21C7D95E"
DOCTOR = ["pinhole", "doctor", "--report"]


def load(path: str) -> Any:
    return json.loads(Path(path).read_text("utf-8"))


def summarize(device: Any) -> list[Any]:
    """What each trial was granted, and the faults that all its frames had."""
    return [
        (
            *(trial["granted"][key] for key in ("fourcc", "width", "height")),
            sorted(set.intersection(*(set(frame["faults"]) for frame in trial["frames"]))),
        )
        for trial in device["nodes"][0]["trials"]
    ]


def test_a_usb_camera_is_reported() -> None:
    dump = (HERE / "webcam.txt").read_text()
    Path("dump").write_text(dump.replace("Test Webcam", f"Webcam {SERIAL[2:].lower()}"))
    script = """set -e
        node=$(grep -lx 0 /sys/bus/usb/devices/1-1:1.0/video4linux/*/index | cut -d/ -f8)
        v4l2-ctl -d "/dev/$node" --set-fmt-video=pixelformat=MJPG
        pinhole doctor --report name:webcam
        v4l2-ctl -d "/dev/$node" --get-fmt-video
        echo 1-1:1.0 >/sys/bus/usb/drivers/uvcvideo/unbind
        PATH=$PINHOLE_BUILD_DIR/tools pinhole doctor --report --output=unbound || true"""
    options = [f"--serial={SERIAL}", "--no-eoi"]
    said = run(HERE / "replay", "dump", *options, "--", "sh", "-c", script).stdout
    assert_contains(said, "Wrote pinhole-report.json.")
    assert_contains(said, "Pixel Format      : 'MJPG'")

    report = load("pinhole-report.json")
    assert_equal((report["report_version"], report["kernel"]), (1, os.uname().release))
    (device,) = report["devices"]
    assert_equal((device["driver"], device["usb"]["product"]), ("uvcvideo", "Webcam " + "#" * 10))
    assert "brightness" in [control["name"] for control in device["nodes"][0]["controls"]]
    trials = summarize(device)
    assert_equal(trials[:2], [("YUYV", 64, 48, []), ("MJPG", 64, 48, ["jpeg-end"])])
    assert_equal(len(trials), len(device["nodes"][0]["formats"]))

    unbound = load("unbound")
    assert "usb-driver" in unbound["failed_checks"]
    assert_equal(unbound["devices"], [{"driver": None, "usb": device["usb"], "nodes": []}])


def list_texts(value: Any) -> list[str]:
    if isinstance(value, (dict, list)):
        items = value.values() if isinstance(value, dict) else value
        return [text for item in items for text in list_texts(item)]
    return [value] if isinstance(value, str) else []


def test_it_has_no_serial_number_and_no_picture() -> None:
    report = load("pinhole-report.json")
    texts = list_texts(report)
    parts = [SERIAL[at : at + 4] for at in range(len(SERIAL) - 3)]
    assert_equal([text for text in texts for part in parts if part in text.upper()], [])
    descriptors = report["devices"][0]["usb"]["descriptors"]
    assert_equal([text for text in texts if len(text) > 100], [descriptors])

    frame = report["devices"][0]["nodes"][0]["trials"][0]["frames"][0]
    facts = {"sequence", "flags", "field", "timestamp_ms", "arrival_ms", "planes", "faults"}
    assert_equal(set(frame), facts)
    assert_equal(frame["planes"], [{"bytesused": 64 * 48 * 2, "data_offset": 0}])


def test_its_replay_is_the_same_camera() -> None:
    run(HERE / "replay", "pinhole-report.json", "--", *DOCTOR, "name:webcam")
    (first,) = load("pinhole-report.json")["devices"]
    (second,) = load("pinhole-report-2.json")["devices"]
    assert_equal(second["usb"], first["usb"])
    assert_equal(second["nodes"][0]["formats"], first["nodes"][0]["formats"])
    assert_equal(summarize(second), summarize(first))

    Path("newer").write_text(json.dumps({"report_version": 2}))
    assert_contains(run(HERE / "replay", "newer", status=1).stderr, "version 2")


def test_no_file_is_replaced() -> None:
    Path("mine").write_text("mine")
    assert_contains(run(*DOCTOR, "--output=mine", status=1).stderr, "File exists")
    assert_equal(Path("mine").read_text(), "mine")
    assert_contains(run(*DOCTOR, "--output=no/folder", status=1).stderr, "No such file")
    assert_contains(run("pinhole", "doctor", "--output=x", status=2).stderr, "needs --report")
    run(*DOCTOR, "--output=x", "name:nothing", status=3)
    assert not Path("x").exists()


def test_a_busy_camera_and_a_virtual_one() -> None:
    harness.load("vivid", "node_types=0x1", "vid_cap_nr=40")
    with open("/dev/video40", "rb", buffering=0) as node:
        node.read(1)
        answer = run(*DOCTOR, "--json", "--output=busy", "/dev/video40", status=1).stdout
    assert_equal(json.loads(answer)["report"], "busy")
    trials = load("busy")["devices"][0]["nodes"][0]["trials"]
    assert_equal(len(trials), 32)
    assert_contains(trials[0]["failure"], "VIDIOC_S_FMT failed: EBUSY")
    harness.unload("vivid")

    harness.load("pinhole", "size=64x48", "card_label=Desk")
    run(*DOCTOR, "--output=virtual", "name:Desk")
    (device,) = load("virtual")["devices"]
    assert_equal((device["usb"], summarize(device)), (None, [("YUYV", 64, 48, [])]))
    harness.unload("pinhole")


harness.unload("pinhole", "vivid")
with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    harness.main("report")
