#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""OBS Studio feeds the programs that people read a virtual camera with. All of them are real."""

import contextlib
import json
import time
from collections.abc import Iterator
from pathlib import Path

import browsers
import harness
import services
import viewers
from harness import run
from viewers import Sight, expect

IDLE = (96, 72)
NODE = "/dev/video0"
began = time.monotonic()


def note(text: str) -> None:
    print(f"[{time.monotonic() - began:3.0f} s] {text}", flush=True)


def count_readers() -> int:
    (device,) = json.loads(run("pinhole", "list", "--json").stdout)["devices"]
    return int(device["virtual"]["readers"])


def hang_up() -> None:
    for browser in calls:
        browser.leave()


def start_readers(stack: contextlib.ExitStack) -> list[viewers.Viewer]:
    commands = viewers.list_commands(NODE, stack.enter_context(services.pipewire()), *IDLE)
    return [stack.enter_context(viewers.piped(*command, IDLE)) for command in commands.items()]


def check_camera() -> None:
    first, second = Sight(160, 90, "red"), Sight(128, 128, "blue")

    with contextlib.ExitStack() as stack:
        stack.callback(hang_up)
        with contextlib.ExitStack() as others:
            readers = [*start_readers(others), *calls]
            for browser in calls:
                browser.join()
            expect(readers, Sight(*IDLE, "black"))
            note("the readers have come first")

            producer = stack.enter_context(contextlib.ExitStack())
            producer.enter_context(services.obs(first))
            expect(readers, Sight(*IDLE, first.colour))
            note("they see OBS at their own size")

        hang_up()
        harness.wait_until(lambda: count_readers() == 0)
        for browser in calls:
            browser.join()
        expect(calls, first)
        note("the browsers have come second")

        producer.close()
        with services.obs(second):
            expect(calls, first._replace(colour=second.colour))
        note("they have outlasted a change of size")


@contextlib.contextmanager
def camera(*options: str) -> Iterator[None]:
    size = "--size={}x{}".format(*IDLE)
    added = json.loads(run("pinhole", "add", "--json", "--video-nr=0", size, *options).stdout)
    try:
        # Eight readers at 30 frames a second would be too much under emulation.
        run("v4l2-ctl", "-d", added["output"], "--set-output-parm=2")
        run("udevadm", "settle")
        yield
    finally:
        harness.wait_until(lambda: count_readers() == 0)
        run("pinhole", "remove", NODE)


def test_two_nodes() -> None:
    with camera("--shared"):
        check_camera()


def test_one_node() -> None:
    with camera("--loopback", "--exclusive-caps"):
        # As with v4l2loopback, this makes an idle camera show as one.
        run("v4l2-ctl", "-d", NODE, "-c", "keep_format=1")
        check_camera()


assert "kernel_root=" in Path("/proc/cmdline").read_text(), "run this in tools/guest"
harness.unload("pinhole", "vivid")
harness.load("pinhole", "devices=0")
harness.load("pinhole_v4l2loopback")
with services.udev(), services.display(), browsers.running(
    browsers.firefox
) as firefox, browsers.running(browsers.chromium) as chromium:
    calls = [firefox, chromium]
    harness.main("desktop")
