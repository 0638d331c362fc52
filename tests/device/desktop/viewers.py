# SPDX-License-Identifier: LGPL-2.1-or-later
"""Programs that read a camera, and what each of them sees."""

import contextlib
import os
import signal
import subprocess
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import harness

COLOURS = ["black", "blue", "green", "cyan", "red", "magenta", "yellow", "white"]
# These programs take minutes to start under emulation.
PATIENCE_SECONDS = 5 * harness.PATIENCE_SECONDS


class Sight(NamedTuple):
    width: int
    height: int
    colour: str

    @staticmethod
    def of(width: int, height: int, rgb: Sequence[int]) -> "Sight":
        """Names the pure colour that is nearest to the picture's middle."""
        return Sight(
            width, height, COLOURS[(rgb[0] > 127) * 4 + (rgb[1] > 127) * 2 + (rgb[2] > 127)]
        )


class Viewer:
    def __init__(self, name: str) -> None:
        self.name = name

    def look(self) -> Sight | None:
        raise NotImplementedError

    def describe(self) -> str:
        return f"{self.name} sees {self.look()}"


def expect(viewers: Sequence[Viewer], sight: Sight) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while viewers := [viewer for viewer in viewers if viewer.look() != sight]:
        assert time.monotonic() < deadline, f"not {sight}: {[item.describe() for item in viewers]}"
        time.sleep(1)


@contextlib.contextmanager
def session(
    *argv: str, env: Mapping[str, str] | None = None, stdout: int = subprocess.DEVNULL
) -> "Iterator[subprocess.Popen[bytes]]":
    """Keeps a program running for the length of a block, and then kills all that it started."""
    with subprocess.Popen(
        argv,
        env={**os.environ, **(env or {})},
        stdin=subprocess.DEVNULL,
        stdout=stdout,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


class Piped(Viewer):
    """A program that writes RGB frames of one size to its standard output."""

    def __init__(
        self, name: str, process: "subprocess.Popen[bytes]", size: tuple[int, int]
    ) -> None:
        super().__init__(name)
        self.process = process
        self.sight: Sight | None = None
        threading.Thread(target=self.follow, args=size, daemon=True).start()

    def follow(self, width: int, height: int) -> None:
        assert self.process.stdout
        middle = (height // 2 * width + width // 2) * 3
        with contextlib.suppress(ValueError):
            while len(frame := self.process.stdout.read(width * height * 3)) > middle + 3:
                self.sight = Sight.of(width, height, frame[middle:])

    def look(self) -> Sight | None:
        assert self.process.poll() is None, f"{self.name} has ended"
        return self.sight


OPENCV = """
import sys, cv2
camera = cv2.VideoCapture(sys.argv[1], cv2.CAP_V4L2)
while (frame := camera.read()[1]) is not None:
    sys.stdout.buffer.write(frame[..., ::-1].tobytes())
    sys.stdout.flush()
"""


def list_commands(node: str, pipewire_name: str, width: int, height: int) -> dict[str, list[str]]:
    caps = f"video/x-raw,format=YUY2,width={width},height={height}"
    tail = "videoconvert ! video/x-raw,format=RGB ! fdsink sync=false"
    scaled = f"videoconvert ! videoscale add-borders=false ! {caps}"
    commands = {
        "ffmpeg": f"ffmpeg -v error -probesize 32 -f v4l2 -i {node} -fps_mode passthrough "
        "-threads 1 -pix_fmt rgb24 -flush_packets 1 -f rawvideo -",
        "mpv": "mpv --no-config --really-quiet --load-scripts=no --profile=low-latency --untimed "
        f"--vf=format=rgb24 --of=rawvideo --ovc=rawvideo --o=- av://v4l2:{node}",
        "v4l2src": f"gst-launch-1.0 -q v4l2src device={node} ! {scaled} ! {tail}",
        "v4l2src with fixed caps": f"gst-launch-1.0 -q v4l2src device={node} ! {caps} ! {tail}",
        "PipeWire": f"gst-launch-1.0 -q pipewiresrc target-object={pipewire_name} ! "
        f"{caps} ! {tail}",
    }
    return {
        **{name: command.split() for name, command in commands.items()},
        # Under emulation, OBS can take longer over its first frame than the 10 s that OpenCV waits.
        "OpenCV": [
            "env",
            f"OPENCV_VIDEOIO_V4L_SELECT_TIMEOUT={PATIENCE_SECONDS}",
            *["/usr/bin/python3", "-c", OPENCV, node],
        ],
    }


@contextlib.contextmanager
def piped(name: str, argv: Sequence[str], size: tuple[int, int]) -> Iterator[Viewer]:
    with session(*argv, stdout=subprocess.PIPE) as process:
        yield Piped(name, process, size)
