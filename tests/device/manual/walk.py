#!/usr/bin/env -S unshare --mount /usr/bin/python3 -B
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Follows each page of the manual as its reader would, with a USB webcam plugged in.

For the guest only. pages.py says which commands are run. Arguments choose among the pages.
"""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path

import harness
import pages
from harness import assert_contains, assert_equal, run, wait_until

BOOT_FOLDERS = [Path("/etc/modprobe.d"), Path("/etc/modules-load.d")]
NODES = Path("/sys/class/video4linux")
OPAQUE_WHITE = b"\xff" * 4


def cover(folder: Path) -> None:
    """With an empty one, which only this program and its children see."""
    folder.mkdir(exist_ok=True)
    run("mount", "-t", "tmpfs", "none", folder)


def install_modules() -> None:
    """So that modprobe finds them, and reads its configuration, as it does after DKMS."""
    rules = Path("/run/modprobe.d")
    built = Path(re.findall(r"insmod '([^']*)'", (rules / "pinhole.conf").read_text())[0]).parent
    modules = Path("/lib/modules", os.uname().release)
    lists = {
        name: (modules / name).read_bytes()
        for name in ("modules.builtin", "modules.builtin.modinfo", "modules.order")
    }
    run("modprobe", "-a", "videobuf2-v4l2", "vhci-hcd", "uvcvideo")
    for folder in (modules, rules, *BOOT_FOLDERS):
        cover(folder)
    for name, contents in lists.items():
        (modules / name).write_bytes(contents)
    for module in [*built.glob("*.ko"), *built.glob("stand-in/*.ko")]:
        (modules / module.name).symlink_to(module)
    shutil.copy(built / "stand-in/pinhole-v4l2loopback.conf", rules)
    run("depmod")


def unload_driver() -> None:
    harness.unload("v4l2loopback", "pinhole_v4l2loopback", "pinhole")


def describe_webcam() -> str:
    """The USB tests' camera, with only its YUYV and MJPEG, at the size of a real one."""
    text = (harness.SOURCE_DIR / "tests/device/usb/webcam.txt").read_text()
    text = text[: text.rindex("VideoStreaming", 0, text.index("(FORMAT_FRAME_BASED)"))]
    for name, value in {
        "bNumFormats": "2",
        "wWidth": "640",
        "wHeight": "480",
        "dwMaxVideoFrameBufferSize": str(640 * 480 * 2),
    }.items():
        text = re.sub(rf"\b{name} .*", f"{name} {value}", text)
    return text


@contextlib.contextmanager
def webcam() -> Iterator[None]:
    program = harness.BUILD_DIR / "tests/device/usb/uvc-camera/uvc-camera"
    with tempfile.NamedTemporaryFile("w") as dump:
        print(describe_webcam(), file=dump, flush=True)
        with harness.running(program, "--serial=8F3A21", dump.name):
            # uvcvideo adds the media node after all the others.
            wait_until(lambda: list(Path("/sys/bus/usb/devices").glob("1-1:*/media*")))
            yield
    wait_until(lambda: not list(NODES.iterdir()))


def shows(output: str, expected: list[str], numbers_vary: bool) -> bool:
    def tidy(line: str) -> str:
        return re.sub(r"#[0-9a-f]+|\d+", "N", line) if numbers_vary else line

    lines = map(tidy, output.splitlines())
    return all(tidy(line) in lines for line in expected)


def has_taken_effect(command: str) -> bool:
    """For one that keeps running: what its reader would wait to see."""
    if re.search("pinholesink|-f v4l2 /dev/", command):
        return '"producing":true' in run("pinhole", "list", "--json").stdout
    if "pinholeosdsink" in command:
        return OPAQUE_WHITE in Path("/dev/fb0").read_bytes()
    return True


class Shell:
    """The reader's terminals."""

    def __init__(self) -> None:
        self.exports = ""
        self.others: list["subprocess.Popen[bytes]"] = []

    def start(self, text: str, log: Path) -> "subprocess.Popen[bytes]":
        # The guest is root, and has no display.
        text = text.replace("sudo ", "").replace("autovideosink", "fakesink")
        env = {**os.environ, "ASAN_OPTIONS": "detect_leaks=0"}
        if re.match("gst-|python3 |pinhole doctor", text):
            env.update(harness.PLUGIN_ENV)
        with log.open("wb") as output:
            return subprocess.Popen(
                ["bash", "-o", "pipefail", "-ec", self.exports + text],
                env=env,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )

    def enter(self, command: pages.Command, keeps_running: bool, numbers_vary: bool) -> None:
        if command.text.startswith("export "):
            self.exports += command.text + "\n"
            return
        log = Path(f"terminal-{len(self.others)}.log")
        process = self.start(command.text, log)
        self.others.append(process)

        def has_printed() -> bool:
            return shows(log.read_text(errors="replace"), command.output, numbers_vary)

        def is_under_way() -> bool:
            assert_equal(process.poll(), None)
            return has_printed() and has_taken_effect(command.text)

        try:
            if keeps_running:
                wait_until(is_under_way)
            else:
                assert_equal(process.wait(harness.PATIENCE_SECONDS), 0)
                self.others.pop()
                assert has_printed(), "the page shows other output"
        except Exception:
            print(f"$ {command.text}\n{log.read_text(errors='replace')}", flush=True)
            raise

    def assert_others_run(self) -> None:
        assert_equal([process.args for process in self.others if process.poll() is not None], [])

    def stop_others(self) -> None:
        while self.others:
            process = self.others.pop()
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        # The last close of a node can finish a moment after the process that held it.
        wait_until(lambda: Path("/sys/module/uvcvideo/refcnt").read_text() == "0\n")


def list_cameras() -> list[str]:
    names = {path.read_text().strip() for path in NODES.glob("*/name")}
    return sorted(name for name in names if "Webcam" not in name)


def boot() -> None:
    unload_driver()
    run("modprobe", "-a", *Path("/etc/modules-load.d/pinhole.conf").read_text().split())


def check_still() -> None:
    picture = Path("still.jpg").read_bytes()
    assert_equal((picture[:2], picture[-2:]), (b"\xff\xd8", b"\xff\xd9"))
    assert (480).to_bytes(2, "big") + (640).to_bytes(2, "big") in picture


def check_install() -> None:
    boot()
    assert_contains(run("pinhole", "list", "/dev/video20").stdout, "Desk (pinhole")


def check_obs() -> None:
    boot()
    assert_contains(Path("/proc/modules").read_text(), "v4l2loopback")
    assert_contains(run("pinhole", "list", "name:OBS").stdout, "1280x720")


# What a page promises at its end, beyond the output that it shows.
OUTCOMES: dict[str, Callable[[], None]] = {
    "README.md": lambda: assert_equal(list_cameras(), ["Pinhole Camera 0"]),
    "docs/getting-started.md": check_still,
    "docs/install.md": check_install,
    "docs/obs.md": check_obs,
    "docs/overlay.md": lambda: assert_contains(run("pinhole", "list").stdout, "of 1280x720"),
    "docs/rtsp.md": check_still,
    "docs/v4l2loopback.md": lambda: assert_contains(
        run("v4l2-ctl", "-d", "/dev/video10", "--info").stdout, "Video Capture"
    ),
}


def follow(page: str, shell: Shell) -> None:
    Path("examples").symlink_to(harness.SOURCE_DIR / "examples")
    Path("frame-info").symlink_to(harness.BUILD_DIR / "tests/device/clients/frame-info")
    for block in pages.read_blocks(page):
        if {pages.STOPS_THE_OTHERS, pages.STARTS_AFRESH} & set(block.marks):
            shell.assert_others_run()
            shell.stop_others()
        if pages.STARTS_AFRESH in block.marks:
            unload_driver()
        commands = block.list_commands()
        for command in commands:
            keeps_running = command is commands[-1] and pages.KEEPS_RUNNING in block.marks
            shell.enter(command, keeps_running, pages.NUMBERS_VARY in block.marks)
    shell.assert_others_run()
    if page in OUTCOMES:
        OUTCOMES[page]()


def can_follow(page: str) -> bool:
    shell = Shell()
    with tempfile.TemporaryDirectory() as home, contextlib.chdir(home):
        try:
            follow(page, shell)
            return True
        except Exception:
            traceback.print_exc()
            print(*run("dmesg").stdout.splitlines()[-12:], sep="\n", flush=True)
            return False
        finally:
            shell.stop_others()
            unload_driver()
            for folder in BOOT_FOLDERS:
                for path in folder.iterdir():
                    path.unlink()


def main() -> None:
    chosen = sys.argv[1:] or [
        page
        for page in pages.WALKED
        if any(block.list_commands() for block in pages.read_blocks(page))
    ]
    unload_driver()
    harness.unload("vivid")
    install_modules()
    with webcam():
        for number, page in enumerate(chosen, 1):
            verdict = "ok" if can_follow(page) else "not ok"
            print(f"{verdict} {number} /manual/walk/{Path(page).stem}", flush=True)
    print(f"1..{len(chosen)}")


main()
