#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""The examples, ffmpeg and Chromium, each reading a virtual camera that pinholesink feeds."""

import contextlib
import http.server
import json
import os
import queue
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import harness
from harness import PLUGIN_ENV, assert_contains, assert_equal, read_line, run, running

EXAMPLES = harness.SOURCE_DIR / "examples"
LABEL = "Test Studio"
WIDTH, HEIGHT = 112, 48
BARS = ["white", "yellow", "cyan", "green", "magenta", "red", "blue"]
COLOURS = ["black", "blue", "green", "cyan", "red", "magenta", "yellow", "white"]


def has_producer() -> bool:
    (device,) = json.loads(run("pinhole", "list", "--json").stdout)["devices"]
    return bool(device["virtual"]["producing"])


@contextlib.contextmanager
def camera(picture: str, pixels: str = "YUY2", node: int = 0) -> Iterator[None]:
    """A camera that is plugged in, and shows this picture, for the length of a block."""
    if not Path("/dev/pinhole").exists():
        harness.load("pinhole", "devices=0")
    limits = [f"--max-width={WIDTH}", f"--max-height={HEIGHT}"]
    run("pinhole", "add", "--label", LABEL, f"--video-nr={node}", *limits)
    pipeline = (
        f"videotestsrc is-live=true {picture} ! "
        f"video/x-raw,format={pixels},width={WIDTH},height={HEIGHT},framerate=10/1 ! pinholesink"
    )
    try:
        with running("gst-launch-1.0", "-q", *pipeline.split(), env=PLUGIN_ENV):
            harness.wait_until(has_producer)
            yield
    finally:
        run("pinhole", "remove", f"name:{LABEL}")


def name_bars(row: Sequence[int], pixel_size: int) -> list[str]:
    """The nearest pure colour to the middle of each seventh of a row."""
    middles = [(2 * bar + 1) * WIDTH // (2 * len(BARS)) * pixel_size for bar in range(len(BARS))]
    return [
        COLOURS[(row[at] > 127) * 4 + (row[at + 1] > 127) * 2 + (row[at + 2] > 127)]
        for at in middles
    ]


def check_frame_info(program: Path, env: dict[str, str]) -> None:
    began = time.monotonic_ns()
    lines = run(program, f"name:{LABEL}", env=env).stdout.splitlines()
    frames = [dict(fact.split("=") for fact in line.split()) for line in lines]

    assert_equal(len(frames), 10)
    assert_equal(
        {(frame["top-left"], frame["bytesused"], frame["clock"]) for frame in frames},
        {("#123456", str(WIDTH * HEIGHT * 4), "timestamp/x-system-monotonic")},
    )
    for key in ("sequence", "captured"):
        numbers = [int(frame[key]) for frame in frames]
        assert_equal(numbers, sorted(set(numbers)))
    assert began < int(frames[-1]["captured"]) < time.monotonic_ns()
    assert_contains(run(program, "/dev/null", status=1, env=env).stderr, "not a video device")


def test_c_and_python_examples() -> None:
    in_c = harness.BUILD_DIR / "tests/device/clients/frame-info"
    with camera("pattern=solid-color foreground-color=0xff123456", pixels="BGRx"):
        check_frame_info(in_c, {})
        check_frame_info(EXAMPLES / "frame_info.py", PLUGIN_ENV)


@contextlib.contextmanager
def rtsp_client(url: str) -> Iterator[Iterator[list[str]]]:
    """The bars of each frame that one session of ffmpeg receives."""
    command = (
        "ffmpeg -nostdin -loglevel fatal -rtsp_transport tcp -probesize 32 -analyzeduration 0 "
        f"-i {url} -fps_mode passthrough -threads 1 -pix_fmt rgb24 -flush_packets 1 -f rawvideo -"
    )

    def frames(ffmpeg: "subprocess.Popen[str]") -> Iterator[list[str]]:
        assert ffmpeg.stdout
        deadline = time.monotonic() + 2 * harness.PATIENCE_SECONDS
        with open(ffmpeg.stdout.fileno(), "rb", closefd=False) as stream:
            while (frame := stream.read(WIDTH * HEIGHT * 3)) and time.monotonic() < deadline:
                yield name_bars(frame[HEIGHT // 2 * WIDTH * 3 :], 3)

    with running(*command.split()) as ffmpeg:
        yield frames(ffmpeg)


def list_listeners() -> list[str]:
    sockets = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()]
    return [fields[1] for fields in sockets if fields[3] == "0A"]


def test_rtsp_server_outlasts_replugging() -> None:
    server = [f"{EXAMPLES}/rtsp_server.py", f"name:{LABEL}"]
    options = ["--port=0", f"--width={WIDTH}", f"--height={HEIGHT}"]
    assert_contains(run(*server, status=1, env=PLUGIN_ENV).stderr, "No video capture device")

    with contextlib.ExitStack() as session:
        with camera("pattern=smpte100"):
            url = read_line(
                session.enter_context(running(*server, *options, env=PLUGIN_ENV))
            ).strip()
            port = int(url.split(":")[2].split("/")[0])
            assert_equal(list_listeners(), [f"0100007F:{port:04X}"])
            frames = session.enter_context(rtsp_client(url))
            assert_equal(next(frames), BARS)

        assert ["black"] * len(BARS) in frames
        with camera("pattern=blue", pixels="I420", node=7):
            assert ["blue"] * len(BARS) in frames
            with rtsp_client(url) as newcomer:
                assert_equal(next(newcomer), ["blue"] * len(BARS))


reports: "queue.Queue[Any]" = queue.Queue()


class Page(http.server.SimpleHTTPRequestHandler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments, directory=str(Path(__file__).parent))

    def do_POST(self) -> None:
        reports.put(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(http.HTTPStatus.NO_CONTENT)
        self.end_headers()

    def log_message(self, format: str, *arguments: Any) -> None:
        pass


@contextlib.contextmanager
def chromium(url: str) -> Iterator[None]:
    flags = (
        "--no-zygote --disable-gpu --disable-software-rasterizer --disable-background-networking "
        "--password-store=basic --use-fake-ui-for-media-stream --remote-debugging-port=0"
    ).split()
    if os.geteuid() == 0:
        flags.append("--no-sandbox")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile, subprocess.Popen(
        ["chromium-headless-shell", *flags, f"--user-data-dir={profile}", url],
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as browser:
        try:
            yield
        finally:
            os.killpg(browser.pid, signal.SIGKILL)


@contextlib.contextmanager
def browsing(page: str) -> Iterator[None]:
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Page) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        with chromium(f"http://127.0.0.1:{site.server_port}/{page}"):
            yield
        site.shutdown()


def test_chromium_gets_user_media() -> None:
    with camera("pattern=smpte100"), browsing("camera.html"):
        report = reports.get(timeout=3 * harness.PATIENCE_SECONDS)

    row = report.pop("row", [])
    assert_equal(report, {"label": LABEL, "width": WIDTH, "height": HEIGHT})
    assert_equal(name_bars(row, 4), BARS)


def test_chromium_starts_a_served_camera() -> None:
    """It has one node, which Chromium would not list if it looked like an output."""
    harness.load("pinhole", "loopback=1", "exclusive_caps=1", "card_label=Served")
    os.mkfifo("/run/go")
    ffmpeg = "ffmpeg -v error -re -f lavfi -i color=white:64x48:2 -pix_fmt yuv420p -f v4l2 {}"
    options = ["--json", f"--size={WIDTH}x{HEIGHT}", "--rate=2", "--linger=86400"]
    command = ["sh", "-c", f"read line </run/go; exec {ffmpeg}"]

    with running("pinhole", "serve", *options, "name:Served", "--", *command) as server:
        read_line(server)
        with browsing("served.html"):
            for colour in ("black", "white"):
                assert_equal(
                    reports.get(timeout=3 * harness.PATIENCE_SECONDS),
                    {"label": "Served", "width": WIDTH, "colour": colour},
                )
                if colour == "black":
                    Path("/run/go").write_text("\n")
        server.terminate()
        events = [json.loads(line)["event"] for line in server.communicate()[0].splitlines()]
    assert_equal(events.count("started"), 1)
    harness.unload("pinhole")


harness.unload("pinhole", "vivid")
harness.main("clients")
