#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""pinhole serve, with shell scripts, ffmpeg and gst-launch-1.0 as its command."""

import contextlib
import fcntl
import json
import os
import signal
import struct
import subprocess
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import harness
from harness import assert_contains, assert_equal, read_line, run, wait_until

USAGE, NOT_FOUND, BUSY = 2, 3, 5
# Desk has two nodes, and Solo has one, with exclusive caps.
DESK, DESK_OUTPUT, SOLO = "/dev/video0", "/dev/video1", "/dev/video2"
WIDTH, HEIGHT = 64, 48
SIZE = f"--size={WIDTH}x{HEIGHT}"
COLOURS = {
    "black": (16, 128, 128),
    "red": (81, 90, 240),
    "green": (145, 54, 34),
    "blue": (41, 240, 110),
}
RED_IMAGE = Path('/run/a "red" ! image.png')
VIDIOC_QUERYCAP, CAPTURE, OUTPUT = 0x80685600, 1, 2
# A limit that no test waits for.
LONG = "86400"
SERVE = ["pinhole", "serve", "--json", f"--stop-timeout={LONG}"]
# A command waits at this FIFO until the test lets it go on.
GATE = Path("/run/gate")


class Server:
    def __init__(self, process: "subprocess.Popen[str]") -> None:
        self.process = process

    def next(self) -> Any:
        return json.loads(read_line(self.process))

    def expect(self, *names: str) -> Any:
        """The last of the next events, which must be these."""
        events = [self.next() for _ in names]
        assert [event["event"] for event in events] == list(names), events
        return events[-1]

    def stop(self) -> list[str]:
        self.process.terminate()
        rest = [json.loads(line)["event"] for line in self.process.stdout or []]
        assert_equal(self.process.wait(), 0)
        return rest


@contextlib.contextmanager
def serving(*words: harness.Word) -> Iterator[Server]:
    signal.alarm(harness.PATIENCE_SECONDS)
    try:
        with harness.running(*SERVE, *words) as process:
            server = Server(process)
            server.expect("ready")
            yield server
    finally:
        signal.alarm(0)


def give_up(*_: object) -> None:
    raise TimeoutError("waited in vain")


def make_png(pixel: bytes) -> bytes:
    """An image of one pixel."""
    chunks = [
        b"IHDR" + struct.pack(">IIBBBBB", 1, 1, 8, 2, 0, 0, 0),
        b"IDAT" + zlib.compress(b"\0" + pixel),
        b"IEND",
    ]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )


def name_colour(frame: bytes) -> str:
    """The colour in the middle of a frame of YUYV."""
    assert_equal(len(frame), WIDTH * HEIGHT * 2)
    y, u, _, v = frame[(HEIGHT + 1) * WIDTH :][:4]
    near = (n for n, c in COLOURS.items() if all(abs(a - b) < 30 for a, b in zip(c, (y, u, v))))
    return next(near, f"{y},{u},{v}")


@contextlib.contextmanager
def reading(path: str) -> Iterator[Iterator[str]]:
    """A reader, for the length of a block, and the colours of its frames."""
    with open(path, "rb", buffering=0) as node:

        def colours(first: bytes) -> Iterator[str]:
            yield name_colour(first)
            while True:
                yield name_colour(node.read(1 << 20))

        yield colours(node.read(1 << 20))


def direction(path: str) -> int:
    """What a program that opens the node now takes it for."""
    with open(path, "rb", buffering=0) as node:
        answer = fcntl.ioctl(node, VIDIOC_QUERYCAP, bytes(104))
    return int(struct.unpack_from("I", answer, 88)[0]) & (CAPTURE | OUTPUT)


def offered(path: str) -> tuple[str, int, int, list[int]]:
    (device,) = json.loads(run("pinhole", "list", "--json", path).stdout)["devices"]
    first = device["nodes"][0]["queues"][0]["formats"][0]
    size = first["sizes"][0]
    return first["fourcc"], size["width"]["max"], size["height"]["max"], size["rates"][0]["max"]


def controls(path: str) -> list[str]:
    return run("v4l2-ctl", "-d", path, "-C", "keep_format,timeout").stdout.split()[1::2]


def members(group: int) -> list[str]:
    """The names of a process group's living processes."""
    names = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            head, _, tail = path.read_text().rpartition(") ")
            state, _, its_group = tail.split()[:3]
            if int(its_group) == group and state != "Z":
                names.append(head.partition("(")[2])
    return sorted(names)


def gated(script: str) -> list[str]:
    """A command that runs this script once the gate is opened."""
    return ["--", "sh", "-c", f"read line <{GATE}; {script}"]


def open_gate() -> None:
    GATE.write_text("\n")


def refused(status: int, complaint: str, *words: harness.Word) -> None:
    result = run("pinhole", "serve", *words, status=status)
    assert_contains(result.stderr, complaint)
    assert_equal(result.stdout, "")


def test_refusals() -> None:
    refused(USAGE, "after “--”", "name:Desk", "ffmpeg", "-i", "x")
    refused(USAGE, "Say which camera", "--", "true")
    refused(USAGE, "no program “sleep 1”", "name:Desk", "--", "sleep 1")
    for option in ("--size=64", "--rate=1001", "--rate=1/0", "--linger=-1", "--format=colour"):
        refused(USAGE, option.partition("=")[0] + " takes", option, "name:Desk", "--", "true")
    refused(1, "cannot offer YUYV at 800x600", "--size=800x600", "name:Desk", "--", "true")
    refused(1, "cannot offer ABCD", "--format=ABCD", "name:Solo", "--", "true")
    assert_equal((direction(SOLO), controls(SOLO)), (OUTPUT, ["0", "0"]))

    with open(DESK_OUTPUT, "wb", buffering=0) as producer:
        producer.write(bytes(16))
        refused(BUSY, "has a producer already", DESK, "--", "true")


def count_switches(process: int) -> list[str]:
    tasks = Path(f"/proc/{process}/task").glob("*/status")
    return [line for task in tasks for line in task.read_text().splitlines() if "ctxt" in line]


def test_idle_camera_is_offered_and_nothing_wakes() -> None:
    options = [SIZE, "--format=i420", "--rate=30000/1001"]
    before = offered(SOLO)
    with serving(*options, "name:Solo", "--", "true") as server:
        pid = server.process.pid
        wait_until(lambda: "poll" in Path(f"/proc/{pid}/wchan").read_text())
        switches = count_switches(pid)
        assert_equal(direction(SOLO), CAPTURE)
        assert_equal(offered(SOLO), ("YU12", WIDTH, HEIGHT, [30000, 1001]))
        run("v4l2-ctl", "-d", SOLO, "--all", "--list-formats-ext")
        refused(BUSY, "is served already", SOLO, "--", "true")
        time.sleep(1)
        assert_equal(count_switches(pid), switches)
        assert_equal(server.stop(), [])
    assert_equal((direction(SOLO), controls(SOLO), offered(SOLO)), (OUTPUT, ["0", "0"], before))


def test_a_quick_return_keeps_the_command() -> None:
    words = ["a b", "$HOME;*", "--json", "--", "device={}"]
    script = 'printf "%s\\n" "$@" >/run/words; echo noise; exec sleep 1000'
    with serving(SIZE, f"--linger={LONG}", DESK, "--", "sh", "-c", script, "sh", *words) as server:
        with reading(DESK):
            group = server.expect("readers", "started")["pid"]
        assert_equal(server.expect("readers")["readers"], 0)
        with reading(DESK):
            assert_equal(server.expect("readers")["readers"], 1)
            wait_until(lambda: members(group) == ["sleep"])
            assert_equal(server.stop(), ["stopping", "idle"])
    assert_equal(members(group), [])
    given = Path("/run/words").read_text().splitlines()
    assert_equal(given, [*words[:-1], f"device={DESK_OUTPUT}"])


def test_the_whole_group_is_stopped_gently() -> None:
    script = f"(trap 'read line <{GATE}; exit' TERM; sleep 1000 & wait) & wait"
    with serving(SIZE, "--linger=0.1", DESK, "--", "sh", "-c", script) as server:
        with reading(DESK):
            group = server.expect("readers", "started")["pid"]
            wait_until(lambda: members(group) == ["sh", "sh", "sleep"])
        server.expect("readers", "stopping")
        wait_until(lambda: members(group) == ["sh"])
        with reading(DESK):
            server.expect("readers")
            open_gate()
            assert server.expect("idle", "started")["pid"] != group
            assert_equal(members(group), [])


STUBBORN = ["--", "sh", "-c", "trap '' TERM; sleep 1000 & sleep 1000 & wait"]


def test_and_then_by_force() -> None:
    with serving(SIZE, "--linger=0", "--stop-timeout=0.1", DESK, *STUBBORN) as server:
        with reading(DESK):
            group = server.expect("readers", "started")["pid"]
            wait_until(lambda: members(group) == ["sh", "sleep", "sleep"])
        server.expect("readers", "stopping", "killing")
        wait_until(lambda: not members(group))


def test_nothing_outlives_a_killed_server() -> None:
    with serving(SIZE, DESK, *STUBBORN) as server, reading(DESK):
        group = server.expect("readers", "started")["pid"]
        wait_until(lambda: members(group) == ["sh", "sleep", "sleep"])
        server.process.kill()
        wait_until(lambda: not members(group))


def test_a_command_that_dies_is_started_again() -> None:
    program = Path("/run/program")
    program.write_text("#!/bin/sh\nexit 7\n")
    program.chmod(0o755)
    with serving(SIZE, DESK, "--", program) as server, reading(DESK):
        death = server.expect("readers", "started", "died")
        assert_equal((death["status"], death["signal"], death["delay_ms"]), (7, None, 500))
        assert_contains(death["message"], "program exited with status 7.")
        assert_equal(server.expect("idle", "started", "died")["delay_ms"], 1000)
        server.stop()

    with serving(SIZE, DESK, "--", "sh", "-c", "sleep 1000 & kill -KILL $$") as server:
        with reading(DESK):
            group = server.expect("readers", "started")["pid"]
            death = server.expect("died")
            assert_equal((death["status"], death["signal"]), (None, signal.SIGKILL))
            server.expect("stopping", "idle", "started")
            assert_equal(members(group), [])
            server.stop()

    with serving(SIZE, DESK, "--", program) as server:
        program.unlink()
        with reading(DESK):
            assert_contains(server.expect("readers", "died")["message"], "could not be started")
            server.stop()


def test_ffmpeg_at_another_size() -> None:
    ffmpeg = "exec ffmpeg -v error -re -f lavfi -i color=blue:96x72:10 -pix_fmt yuv420p -f v4l2 {}"
    options = [SIZE, "--rate=15", f"--placeholder={RED_IMAGE}", "--timeout=200"]
    with serving(*options, "--linger=0", "name:Desk", *gated(ffmpeg)) as server:
        with reading(DESK) as colours:
            assert_equal(next(colours), "red")
            group = server.expect("readers", "started")["pid"]
            open_gate()
            assert "blue" in colours
            assert_equal(offered(DESK)[:3], ("YU12", 96, 72))

            # The placeholder has followed the command's format.
            os.kill(group, signal.SIGSTOP)
            assert "red" in colours
        while server.next()["event"] != "idle":
            pass
        assert_equal(offered(DESK), ("YUYV", WIDTH, HEIGHT, [15, 1]))
        with reading(DESK) as colours:
            assert_equal(next(colours), "red")
            server.stop()


def launch(sink: str) -> list[str]:
    environment = " ".join(f"{name}={value}" for name, value in harness.PLUGIN_ENV.items())
    source = "videotestsrc is-live=true pattern=green"
    return gated(f"{environment} exec gst-launch-1.0 -q {source} ! {sink} device={{}}")


def test_one_node_stays_a_camera_for_pinholesink() -> None:
    with serving(SIZE, "--rate=10", "name:Solo", *launch("pinholesink")) as server:
        with reading(SOLO) as colours:
            assert_equal(next(colours), "black")
            server.expect("readers", "started")
            assert_equal((direction(SOLO), controls(SOLO)), (CAPTURE, ["1", "3000"]))
            open_gate()
            assert "green" in colours
            server.stop()


def test_one_node_hides_for_v4l2sink() -> None:
    with serving(SIZE, "name:Solo", "--", "false") as server, reading(SOLO):
        hint = server.expect("readers", "started", "died", "warning")
        assert_contains(hint["message"], "--hide-while-starting")
        server.stop()

    sink = "video/x-raw,format=NV12,width=32,height=24,framerate=10/1 ! v4l2sink"
    with serving(SIZE, "--hide-while-starting", "--linger=0", SOLO, *launch(sink)) as server:
        with reading(SOLO) as colours:
            server.expect("readers", "started")
            assert_equal(direction(SOLO), OUTPUT)
            open_gate()
            assert "green" in colours
        while server.next()["event"] != "idle":
            pass
        assert_equal((direction(SOLO), offered(SOLO)[:3]), (CAPTURE, ("YUYV", WIDTH, HEIGHT)))


def test_it_ends_with_its_camera() -> None:
    with serving(SIZE, DESK, "--", "sleep", "1000") as server, reading(DESK):
        group = server.expect("readers", "started")["pid"]
        run("pinhole", "remove", DESK)
        assert_equal(server.process.wait(), NOT_FOUND)
        assert_equal(members(group), [])


signal.signal(signal.SIGALRM, give_up)
os.mkfifo(GATE)
RED_IMAGE.write_bytes(make_png(b"\xff\0\0"))
harness.unload("vivid")
harness.load("pinhole", "devices=0")
run("pinhole", "add", "--label=Desk", "--size=320x240", "--max-width=640")
run("pinhole", "add", "--label=Solo", "--loopback", "--exclusive-caps")
harness.main("serve")
harness.unload("pinhole")
