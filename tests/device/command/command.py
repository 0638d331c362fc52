#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""The pinhole command, on vivid and on virtual cameras."""

import json
import os
import re
import signal
import tempfile
from pathlib import Path
from typing import Any

import harness
from harness import PLUGIN_ENV, assert_contains, assert_equal, read_line, run, running

USAGE, NOT_FOUND, NO_PERMISSION, BUSY = 2, 3, 4, 5
AS_NOBODY = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]
HOSTILE_LABEL = "a' \"b ! $(>x) `>x`;é\\"


def ask(*words: str, status: int = 0, env: dict[str, str] | None = None) -> Any:
    return json.loads(run("pinhole", *words, "--json", status=status, env=env).stdout)


def refused(status: int, complaint: str, *words: harness.Word) -> None:
    result = run("pinhole", *words, status=status)
    assert_contains(result.stderr, complaint)
    assert_equal(result.stdout, "")


def verdicts(report: Any) -> dict[str, tuple[str, str]]:
    return {item["check"]: (item["verdict"], item["message"]) for item in report["findings"]}


def test_without_devices() -> None:
    harness.unload("pinhole", "vivid")
    assert_equal(ask("list"), {"devices": [], "unreadable": []})
    refused(NOT_FOUND, "modprobe pinhole", "add")
    refused(NOT_FOUND, "No video capture device", "watch")


def test_bad_command_lines() -> None:
    refused(USAGE, "Usage:")
    refused(USAGE, "no command “lsit”", "lsit")
    refused(USAGE, "--colour", "list", "--colour")
    refused(USAGE, "“b” is one argument too many", "list", "a", "b")
    refused(USAGE, "Say which camera", "remove", "")
    refused(USAGE, "--video-nr takes a whole number from 0 to 255", "add", "--video-nr", "256")
    refused(USAGE, "must differ", "add", "--video-nr=3", "--output-nr=3")
    refused(USAGE, "from 2x2 to 640x8192", "add", "--size=1280x720", "--max-width=640")
    refused(USAGE, "neither --output-nr", "add", "--loopback", "--output-nr=3")
    refused(USAGE, "needs --loopback", "add", "--exclusive-caps")
    refused(USAGE, "--osd-size takes", "add", "--osd-size", "64x")
    refused(USAGE, "at most 31 bytes", "add", "--label", "é" * 16)
    refused(USAGE, "UTF-8", "add", "--label", b"a\xff")
    run("sh", "-c", "pinhole --version >/dev/full", status=1)


def test_manual_and_completion_have_every_option() -> None:
    folder = harness.SOURCE_DIR / "tools/command"
    manuals = [
        (folder / "pinhole.1").read_text().replace("\\-", "-"),
        (harness.SOURCE_DIR / "docs/command.md").read_text(),
    ]
    commands = re.findall(r"^  (\w+) ", run("pinhole", "--help").stdout, re.M)
    assert_equal(commands, ["list", "add", "remove", "serve", "watch", "graph", "doctor"])
    complete = (
        '. "$0"; COMP_WORDS=(pinhole "$1" --) COMP_CWORD=2; _pinhole pinhole -- "$1"; '
        'echo "${COMPREPLY[@]}"'
    )
    for command in commands:
        options = set(re.findall(r"--[a-z-]+", run("pinhole", command, "--help").stdout))
        offered = run("bash", "-c", complete, folder / "completion.bash", command).stdout
        assert_equal(set(offered.split()), options)
        assert_equal([name for name in options for text in manuals if name not in text], [])


def read_controls(node: str) -> list[str]:
    names = ("keep_format", "sustain_framerate", "timeout")
    return [harness.run("v4l2-ctl", "-d", node, "-C", name).stdout.split()[-1] for name in names]


def test_add_with_every_option() -> None:
    harness.load("pinhole", "devices=0")
    options = (
        "--label=Studio --video-nr=20 --output-nr=21 --shared --multiplanar --osd-size=64x48 "
        "--size=320x200 --max-width=640 --max-height=360 --max-buffers=5 --max-memory-mb=7 "
        "--sustain-framerate --timeout=250"
    )
    expected = {
        "id": 0,
        "label": "Studio",
        "capture": "/dev/video20",
        "output": "/dev/video21",
        "framebuffer": "/dev/fb0",
        "osd_width": 64,
        "osd_height": 48,
        "multiplanar": True,
        "shared": True,
        "loopback": False,
        "exclusive_caps": False,
        "idle_width": 320,
        "idle_height": 200,
        "max_width": 640,
        "max_height": 360,
        "max_buffers": 5,
        "max_memory_mb": 7,
        "producing": False,
        "readers": 0,
    }
    assert_equal(ask("add", *options.split()), expected)
    (device,) = ask("list")["devices"]
    assert_equal(device["virtual"], expected)
    output = device["nodes"][1]["queues"][0]
    assert_equal(output["type"], "video-output-mplane")
    assert_equal(output["formats"][0]["sizes"][0]["width"], {"min": 2, "max": 640, "step": 1})
    refused(BUSY, "is taken", "add", "--video-nr", "21")
    assert_equal(read_controls("/dev/video21"), ["0", "1", "250"])
    keeper = ask("add", "--keep-format")["output"]
    assert_equal(read_controls(keeper), ["1", "0", "0"])
    run("pinhole", "remove", keeper)


def test_twins_get_distinct_selectors() -> None:
    added = run("pinhole", "add", "--label", "Studio", "--video-nr", "22", "--output-nr", "23")
    assert_contains(added.stdout, "Programs read /dev/video22")
    assert_equal(
        [device["nodes"][0]["selector"] for device in ask("list", "name:stud")["devices"]],
        ["bus:platform:pinhole-000", "bus:platform:pinhole-001"],
    )
    refused(NOT_FOUND, "Several devices match", "remove", "name:Studio")
    run("pinhole", "remove", "/dev/video21")
    assert_equal(ask("remove", "name:Studio")["capture"], "/dev/video22")
    assert_equal(list(Path("/dev").glob("video*")), [])


def test_unit_removes_only_its_own_camera() -> None:
    unit = (harness.SOURCE_DIR / "tools/systemd/system/pinhole-camera@.service.in").read_text()
    (stop,) = re.findall(r"^ExecStop=-@bindir@/pinhole (.*)", unit.replace("%I", "Door"), re.M)
    run("pinhole", "add", "--label", "Door 2")
    run("pinhole", "add", "--label", "Door", "--loopback")
    assert_equal(ask(*stop.split())["label"], "Door")
    refused(NOT_FOUND, "No device matches “name:Door”", *stop.split())
    assert_equal(ask("remove", "--exact", "name:Door 2")["label"], "Door 2")


def test_a_camera_with_one_node() -> None:
    added = run("pinhole", "add", "--loopback", "--exclusive-caps", "--size=64x48", "--label=One")
    assert_contains(added.stdout, "both read and write /dev/video0")
    (device,) = ask("list")["devices"]
    assert all(device["virtual"][key] for key in ("loopback", "exclusive_caps", "shared"))
    capture, output = device["nodes"][0]["queues"]
    assert_equal(capture["formats"][0]["sizes"][0]["width"], {"min": 64, "max": 64, "step": 1})
    assert_equal(output["formats"][0]["sizes"][0]["width"], {"min": 2, "max": 8192, "step": 1})
    assert_contains(run("pinhole", "watch", "--frames=3").stdout, "frames 3  lost 0")
    assert_contains(run("pinhole", "remove", "name:One").stdout, "which was /dev/video0.")


def test_doctor_finds_a_reader_with_no_conversion() -> None:
    run("pinhole", "add", "--size=64x48", "--shared")
    with running("sh", "-c", "exec cat /dev/video0 >/dev/null"):
        harness.wait_until(lambda: ask("list")["devices"][0]["virtual"]["readers"] == 1)
        assert "conversion" not in verdicts(ask("doctor", "/dev/video0"))
        run("v4l2-ctl", "-d", "1", "--set-fmt-video-out=pixelformat=MJPG")
        verdict, message = verdicts(ask("doctor", "/dev/video0", status=1))["conversion"]
        assert_equal(verdict, "problem")
        assert_contains(message, "reads /dev/video0 gets no picture")
    run("pinhole", "remove", "/dev/video0")


def test_pasted_pipeline_survives_a_hostile_name() -> None:
    run("pinhole", "add", "--label", HOSTILE_LABEL, env={"LC_ALL": "C"})
    (device,) = ask("list", env={"LC_ALL": "C"})["devices"]
    assert_equal(device["name"], HOSTILE_LABEL)
    assert_equal(device["nodes"][0]["selector"], "name:" + HOSTILE_LABEL)
    pipeline = device["nodes"][0]["pipeline"]
    assert_contains(run("pinhole", "list").stdout, pipeline + "\n")

    to_file = pipeline.replace("autovideosink", "identity eos-after=2 ! filesink location=frame")
    with tempfile.TemporaryDirectory() as folder:
        run("sh", "-c", f"cd {folder} && {to_file}", env=PLUGIN_ENV)
        assert_equal(os.listdir(folder), ["frame"])
        assert Path(folder, "frame").read_bytes() == b"\x10\x80" * (640 * 480)


def test_watch_a_virtual_camera_until_it_goes() -> None:
    with running("sh", "-c", "exec cat /dev/video0 >/dev/null"):
        harness.wait_until(lambda: ask("list")["devices"][0]["virtual"]["readers"] == 1)
        assert_contains(run("pinhole", "watch", "--frames=3").stdout, "frames 3  lost 0")

    with running("pinhole", "watch", "--json", "--interval-ms=50") as watch:
        read_line(watch)
        run("pinhole", "remove", "/dev/video0")
        assert_equal(json.loads(watch.communicate()[0].splitlines()[-1])["span"], "total")
        assert_equal(watch.returncode, NOT_FOUND)


def test_list_groups_a_devices_nodes() -> None:
    harness.load("vivid", "node_types=0x20001")
    (device,) = ask("list", "/dev/video1")["devices"]
    video, metadata = device["nodes"]
    assert_equal((video["path"], video["selector"]), ("/dev/video0", "name:vivid"))
    assert_equal((metadata["queues"][0]["type"], metadata["pipeline"]), ("meta-capture", None))

    formats = video["queues"][0]["formats"]
    theirs = run("v4l2-ctl", "--list-formats").stdout
    descriptions = re.findall(r"\]: '.*?' \((.*?)(?:, csc.*)?\)$", theirs, re.M)
    assert_equal([item["description"] for item in formats], descriptions)
    assert_equal(formats[0]["sizes"][0]["height"], {"min": 180, "max": 180, "step": 1})
    assert {"min": [25, 2], "max": [25, 2]} in formats[0]["sizes"][0]["rates"]
    refused(NOT_FOUND, "not a virtual camera", "remove", "name:vivid")
    refused(NOT_FOUND, "No device matches", "list", "name:other")


def test_a_node_under_another_name() -> None:
    os.rename("/dev/video0", "/dev/camera")
    try:
        (device,) = ask("list", "/dev/camera")["devices"]
        assert_equal(device["nodes"][0]["selector"], "/dev/camera")
        assert_contains(run("pinhole", "doctor", "/dev/camera").stdout, "camera (vivid) is ready")
    finally:
        os.rename("/dev/camera", "/dev/video0")


def test_a_hubs_serial_number_is_not_the_cameras() -> None:
    """Some drivers hang their nodes on the USB device, and not on one of its interfaces."""
    script = """set -e
        mount -t tmpfs none /sys/dev/char; cd /sys/dev/char
        node=$(stat -c %Hr:%Lr /dev/video0)
        mkdir -p $node hub/camera; ln -s ../hub/camera $node/device
        echo HUB >hub/serial; pinhole list --json
        echo CAMERA >hub/camera/serial; pinhole list --json"""
    lines = run("unshare", "--mount", "sh", "-c", script).stdout.splitlines()
    assert_equal([json.loads(line)["devices"][0]["serial"] for line in lines], [None, "CAMERA"])


def test_list_shows_a_codecs_flags_and_all_formats() -> None:
    shim = harness.BUILD_DIR / "tests/device/command/libodd-device.so"
    env = {"LD_PRELOAD": f"{harness.SANITIZER} {shim}"}
    (device,) = ask("list", env=env)["devices"]
    assert_equal(device["name"], "a [2J b\ufffd")
    raw, coded = (queue["formats"] for queue in device["nodes"][0]["queues"])
    assert_equal(
        [(item["fourcc"], item["available"]) for item in raw], [("NV12", True), ("P010", False)]
    )
    flags = (
        "compressed, emulated, continuous-bytestream, dyn-resolution, enc-cap-frame-interval, "
        "csc-colorspace, csc-xfer-func, csc-ycbcr-enc, csc-quantization, meta-line-based"
    )
    assert_equal([item["flags"] for item in coded], [flags.split(", "), ["0x10000"]])
    assert_equal(coded[1]["description"], '"VP8" \\')

    text = run("pinhole", "list", env=env).stdout
    assert_contains(text, f"H.264 [{flags}]\n")
    assert_contains(text, "P010 (not with the current settings)\n")


def test_watch_counts_losses_and_doctor_names_it() -> None:
    run("v4l2-ctl", "--set-fmt-video=width=320,height=180,pixelformat=GREY", "--set-parm=30")
    with running("pinhole", "watch", "--json", "--interval-ms=100") as watch:
        reports = [json.loads(read_line(watch))]
        verdict, message = verdicts(ask("doctor", "name:vivid", status=1))["busy"]
        assert_equal(verdict, "problem")
        assert_contains(message, f"pinhole (pid {watch.pid})")
        refused(BUSY, "in use", "watch")

        run("v4l2-ctl", "-c", "percentage_of_dropped_buffers=50,inject_v4l2_buf_flag_error=1")
        while not all(sum(item[key] for item in reports) for key in ("lost", "corrupt")):
            assert len(reports) < harness.PATIENCE_SECONDS * 10
            reports.append(json.loads(read_line(watch)))
        watch.send_signal(signal.SIGINT)
        assert watch.stdout
        total = json.loads(watch.stdout.readlines()[-1])
        assert_equal(watch.wait(), 0)
    assert_equal((total["span"], total["corrupt"]), ("total", 1))
    assert total["lost"] >= sum(item["lost"] for item in reports)


def test_no_permission() -> None:
    # The build may lie where only root can go.
    run("install", "-m", "755", harness.BUILD_DIR / "tools/pinhole", "/dev/shm")
    pinhole = [
        *AS_NOBODY,
        "env",
        "ASAN_OPTIONS=detect_leaks=0",
        "LSAN_OPTIONS=",
        "/dev/shm/pinhole",
    ]
    run("sh", "-c", "chgrp video /dev/video0 && chmod 660 /dev/video0")
    assert_contains(run(*pinhole, "add", status=NO_PERMISSION).stderr, "sudo")
    assert_equal(
        json.loads(run(*pinhole, "list", "--json").stdout)["unreadable"][0]["path"], "/dev/video0"
    )
    assert_contains(run(*pinhole, "doctor", "/dev/video0", status=1).stdout, "group “video”. Join")


def test_doctor_with_and_without_the_plugin() -> None:
    found = verdicts(ask("doctor", env=PLUGIN_ENV))
    assert_equal(
        {check: item[0] for check, item in found.items()},
        dict.fromkeys(["device", "plugin", "driver"], "ok"),
    )

    no_plugins = {"GST_PLUGIN_PATH": "", "GST_PLUGIN_SYSTEM_PATH": "", "GST_REGISTRY": "/run/empty"}
    assert_equal(verdicts(ask("doctor", status=1, env=no_plugins))["plugin"][0], "problem")


def test_doctor_on_signal_and_missing_node() -> None:
    run("v4l2-ctl", "--set-input=3")
    run("v4l2-ctl", "-c", "dv_timings_signal_mode=1")
    assert_contains(verdicts(ask("doctor", "/dev/video0", status=1))["signal"][1], "HDMI")
    os.unlink("/dev/video0")
    assert_contains(verdicts(ask("doctor", "/dev/video0", status=1))["node"][1], "container")


def diagnose_machine(changes: str) -> dict[str, tuple[str, str]]:
    """Runs the doctor on a machine with no driver installed, after these commands."""
    script = f"""set -e
        for folder in /usr/src /lib/modules /run/modprobe.d; do mount -t tmpfs none $folder; done
        modules=/lib/modules/$(uname -r) source=/usr/src/$(pinhole --version | tr ' ' -)
        mkdir $modules
        {changes}
        PATH=/usr/sbin exec {harness.BUILD_DIR}/tools/pinhole doctor --json"""
    return verdicts(json.loads(run("unshare", "--mount", "sh", "-c", script, status=1).stdout))


def test_doctor_on_the_driver() -> None:
    harness.unload("pinhole", "vivid")
    found = diagnose_machine("")
    assert_contains(found["driver"][1], "install pinhole-dkms")
    assert_contains(found["device"][1], "no video device")
    assert_contains(found["plugin"][1], "gst-inspect-1.0 is missing")

    source = "mkdir $source; touch $source/dkms.conf"
    assert_contains(diagnose_machine(source)["headers"][1], f"linux-headers-{os.uname().release}")
    assert_contains(
        diagnose_machine(f"{source}; mkdir $modules/build")["driver"][1], "dkms install"
    )

    module = next(harness.BUILD_DIR.glob("driver-*/pinhole.ko"))
    built = f"cp {module} $modules; depmod 2>/dev/null"
    assert_contains(diagnose_machine(built)["driver"][1], "sudo modprobe pinhole")
    settings = "/sys/module/module/parameters"
    enforce = f"mount -t tmpfs none {settings}; echo Y >{settings}/sig_enforce"
    assert_contains(diagnose_machine(f"{built}; {enforce}")["secure-boot"][1], "mokutil --import")


harness.main("command")
