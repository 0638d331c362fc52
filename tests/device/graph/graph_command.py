#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""pinhole graph, list and watch on media graphs."""

import json
import shlex

from harness import SOURCE_DIR, assert_contains, assert_equal, main, run

ODD_NAME = "web'cam $(x) \\N"


def load(what: str) -> None:
    run(SOURCE_DIR / "tests/device/graph/load", what)


def dump() -> str:
    return run("media-ctl", "--print-topology").stdout


def assert_script_streams(node: str, *options: str) -> None:
    before = dump()
    script = run("pinhole", "graph", node, *options).stdout
    assert_equal(dump(), before)
    run("sh", "-ec", script)
    frames = run("v4l2-ctl", "-d", node, "--stream-mmap", "--stream-count=1", "--verbose")
    assert_contains(frames.stdout + frames.stderr, "cap dqbuf")


def test_script_on_vimc() -> None:
    load("vimc")
    assert_script_streams("/dev/video2", "--size", "96x64", "--format", "RGB", "--sensor", "Sensor B")
    assert_script_streams("/dev/video1", "--size", "64x48", "--format", "GRBG")
    refusal = run("pinhole", "graph", "/dev/video1", "--size", "65x48", "--format", "GRBG", status=1)
    assert_contains(refusal.stderr, "GRBG at 65x48 through Sensor B → Raw Capture 1")
    run("pinhole", "graph", "--size", "64x48", status=2)


def test_list_has_each_camera_once() -> None:
    load("vimc")
    (device,) = json.loads(run("pinhole", "list", "--json").stdout)["devices"]
    assert_equal([camera["sensor"] for camera in device["cameras"]], ["Sensor A", "Sensor B", "RGB/YUV Input"])
    camera = device["cameras"][0]
    assert "focus_absolute" in camera["controls"]
    assert_equal(
        [chain["entities"] for chain in camera["chains"]],
        [["Sensor A", "Debayer A", "Scaler", "RGB/YUV Capture"], ["Sensor A", "Raw Capture 0"]],
    )


def test_watch_sets_the_graph_up() -> None:
    load("vimc")
    assert_contains(run("pinhole", "watch", "--frames", "2", "/dev/video1").stdout, "RGGB 640x480")


def test_views_of_a_graph() -> None:
    load("board")
    graph = json.loads(run("pinhole", "graph", "--json", "/dev/media0").stdout)
    entities = {entity["name"]: entity for entity in graph["entities"]}
    assert_equal(entities["imx219 10-0010"]["pads"][0]["format"]["code"], "SRGGB10_1X10")
    assert_equal([route["source_pad"] for route in entities["crossbar"]["routes"]], [4, 5, 6, 7])
    assert_equal([link["enabled"] for link in graph["links"]], [True] * 5 + [False] * 4)
    assert_contains(run("pinhole", "graph").stdout, "→ “capture 0”:0 [disabled]")


def test_names_stay_text() -> None:
    load("board")
    assert_contains(run("pinhole", "graph", "--dot").stdout, "[label=\"web'cam $(x) \\\\N\\n/dev/")
    assert_script_streams("/dev/video3", "--size", "160x90", "--format", "UYVY")
    listing = run("pinhole", "list").stdout
    assert_contains(listing, f"{ODD_NAME} → crossbar → scaler → capture 3 (/dev/video3)")
    assert_equal(shlex.split(listing.split("Try it with:")[-1])[3], "sensor=\"web'cam $(x) \\\\N\"")


main("graph-command")
