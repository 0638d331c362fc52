#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""pinhole graph, list, watch and doctor on media graphs."""

import json
import shlex
import tempfile
from pathlib import Path
from typing import Any

from harness import PLUGIN_ENV, SOURCE_DIR, assert_contains, assert_equal, main, run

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


def write_report() -> Any:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "report.json")
        run("sh", "-c", 'pinhole doctor --report --output "$0" /dev/video0 || [ $? = 1 ]', path)
        (device,) = json.loads(path.read_text("utf-8"))["devices"]
    return device


def load_with_edid(what: str) -> None:
    """With none, each trial of the HDMI bridge would wait for frames."""
    load(what)
    run("sh", "-ec", "v4l2-ctl -d $(media-ctl -e 'tc358743 10-000f') --set-edid type=hdmi")


def test_report_has_the_frames_of_each_trial() -> None:
    load_with_edid("board")
    graph = json.loads(run("pinhole", "graph", "--json", "/dev/media0").stdout)
    device = write_report()
    for node in device["nodes"]:
        assert node["trials"]
        for trial in node["trials"]:
            assert_equal(trial["failure"], None)
            assert_equal({key: trial["granted"][key] for key in trial["asked"]}, trial["asked"])
            sizes = [frame["planes"][0]["bytesused"] for frame in trial["frames"]]
            assert_equal(sizes, [trial["granted"]["planes"][0]["sizeimage"]] * 8)

    first = device["nodes"][0]
    assert_equal({trial["asked"]["width"] for trial in first["trials"]}, {640, 3280})
    assert_equal(first["chain"]["entities"], ["imx219 10-0010", "crossbar", "capture 0"])
    assert "exposure" in [control["name"] for control in first["chain"]["controls"]]
    assert_equal(device["graph"], graph)


def test_report_puts_the_graph_back() -> None:
    load_with_edid("routed-board")
    script = """
        pinhole graph /dev/video3 --size 160x90 --format UYVY | sh -e
        gst-launch-1.0 pinholesrc device=/dev/video1 sensor=imx219 timeout=0 num-buffers=1 ! \\
          video/x-bayer,format=rggb,width=1640 ! fakesink
        v4l2-ctl -d $(media-ctl -e 'imx219 10-0010') -c vertical_blanking=3000
        v4l2-ctl -d $(media-ctl -e 'imx219 10-0010') -c exposure=4000"""
    state = """
        pinhole graph /dev/media0
        media-ctl --print-topology
        v4l2-ctl -d $(media-ctl -e 'imx219 10-0010') --list-ctrls
        for node in /dev/video*; do v4l2-ctl -d $node --get-fmt-video; done"""
    run("sh", "-ec", script, env=PLUGIN_ENV)
    before = run("sh", "-ec", state).stdout
    write_report()
    assert_equal(run("sh", "-ec", state).stdout, before)


main("graph-command")
