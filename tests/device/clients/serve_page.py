#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Follows docs/serve.md, with a real systemd as the first process of a container."""

import contextlib
import json
import os
import re
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import harness
from harness import assert_equal, run, wait_until

PAGE = (harness.SOURCE_DIR / "docs/serve.md").read_text()
BLOCKS = [
    block.replace("sudo ", "")
    for block in re.findall(r"(?<!-->\n)^```sh\n(.*?)^```", PAGE, re.M | re.S)
]
# Our units, as they are installed, and empty targets in the place of the rest of a system.
BOOT = r"""set -e
    mount -t cgroup2 none /sys/fs/cgroup
    mkdir -p /run/systemd /run/user /etc/pinhole ~/.config
    for folder in /run/systemd /run/user /usr/local /usr/lib/systemd/{system,user} \
        /usr/lib/systemd/{system,user}-generators /var/cache; do
      mount -t tmpfs -o mode=755 none $folder
    done
    for folder in /etc/systemd /etc/pinhole ~/.config; do
      mkdir -p /run/disk$folder
      mount --bind /run/disk$folder $folder
    done
    install -D "$PINHOLE_BUILD_DIR/tools/pinhole" /usr/local/bin/pinhole
    for kind in system user; do
      cp "$PINHOLE_BUILD_DIR"/tools/systemd/$kind/*.service /usr/lib/systemd/$kind
      for target in default multi-user basic sysinit shutdown; do
        printf '[Unit]\nDefaultDependencies=no\n' >/usr/lib/systemd/$kind/$target.target
      done
    done
    cd /usr/lib/systemd/system
    mkdir pinhole-camera@.service.d service.d
    printf '%s\n' [Service] "ExecStartPost=sh -c 'chgrp video /dev/video*; chmod 660 /dev/video*'" \
      >pinhole-camera@.service.d/in-the-place-of-udev.conf
    printf '%s\n' [Service] StandardOutput=append:/run/disk/log TimeoutSec=infinity \
      Environment=ASAN_OPTIONS=detect_leaks=0 >service.d/test.conf
    exec env -i container=test /lib/systemd/systemd --unit=multi-user.target --log-target=null"""


def list_cameras() -> dict[str, Any]:
    devices = json.loads(run("pinhole", "list", "--json").stdout)["devices"]
    return {device["name"]: device["virtual"] for device in devices}


def wait_for_server(name: str) -> None:
    """The last thing that it does to a camera is to give it a timeout."""
    wait_until(lambda: name in list_cameras())
    output = list_cameras()[name]["output"]
    wait_until(lambda: "3000" in run("v4l2-ctl", "-d", output, "-C", "timeout").stdout)


def wait_for_picture(name: str) -> int:
    """Reads until a frame differs from the placeholder and from black. Returns its size."""
    wait_for_server(name)
    deadline = time.monotonic() + harness.PATIENCE_SECONDS
    with open(list_cameras()[name]["capture"], "rb", buffering=0) as node:
        while len(set((frame := node.read(1 << 22))[::202])) < 6:
            assert time.monotonic() < deadline, "no picture came"
            time.sleep(0.3)
    return len(frame)


def test_by_hand() -> None:
    add, *servers = (block for block in BLOCKS if "systemctl" not in block)
    assert_equal(len(servers), 2)
    run("bash", "-ec", add)
    os.chdir("/run")
    image = "videotestsrc pattern=red num-buffers=1 ! pngenc ! filesink location=away.png"
    run("gst-launch-1.0", *image.split())
    for server in servers:
        with harness.running("bash", "-c", f"exec {server}", env=harness.PLUGIN_ENV) as process:
            assert_equal(wait_for_picture("Desk"), 1280 * 720 * 2)
            process.terminate()
            assert_equal(process.wait(), 0)
    harness.unload("pinhole")


@contextlib.contextmanager
def booted() -> Iterator[list[str]]:
    """The words that run a command in the container."""
    spaces = ["--pid", "--cgroup", "--uts", "--ipc", "--net"]
    with harness.running(
        "unshare", *spaces, "--mount-proc", "--kill-child", "bash", "-c", BOOT
    ) as outer:
        children = Path(f"/proc/{outer.pid}/task/{outer.pid}/children")
        wait_until(children.read_text)
        first = children.read_text().strip()
        inside = ["nsenter", "--all", "--target", first, "env", "XDG_RUNTIME_DIR=/run/user"]
        try:
            wait_until(Path(f"/proc/{first}/root/run/systemd/private").exists)
            yield inside
        except Exception:
            subprocess.call(["cat", "/run/disk/log"])
            raise
    wait_until(lambda: not Path("/proc", first, "root").exists())


def test_with_systemd() -> None:
    for_the_machine, for_a_user = (block for block in BLOCKS if "systemctl" in block)
    with booted() as inside:
        run(*inside, "bash", "-ec", for_the_machine)
        wait_for_server("Door")

        session = "/lib/systemd/systemd --user --log-target=null"
        with harness.running(*inside, *session.split()):
            is_up = [*inside, "test", "-S", "/run/user/systemd/private"]
            wait_until(lambda: subprocess.call(is_up) == 0)
            run(*inside, "bash", "-ec", for_a_user)
            assert_equal(wait_for_picture("Studio"), 640 * 360 * 2)

    harness.unload("pinhole")
    with booted() as inside:
        assert_equal(wait_for_picture("Door"), 640 * 360 * 2)
        wait_until(lambda: "Studio" in list_cameras())
        assert list_cameras()["Door"]["shared"]
        show = [*inside, "systemctl", "show", "pinhole-serve@Door", "-P"]
        pid = run(*show, "MainPID").stdout.strip()
        assert int(run(*inside, "stat", "-c", "%u", f"/proc/{pid}").stdout) > 0

        run(*inside, "systemctl", "stop", "pinhole-camera@Door")
        assert_equal(list(list_cameras()), ["Studio"])
        assert_equal(run(*show, "Result").stdout, "success\n")
    harness.unload("pinhole")


harness.unload("pinhole", "vivid")
harness.main("serve-page")
