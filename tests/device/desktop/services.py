# SPDX-License-Identifier: LGPL-2.1-or-later
"""OBS Studio and PipeWire, with no screen, GPU or login. For the guest: it deletes files."""

import contextlib
import json
import os
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import harness
from viewers import COLOURS, Sight, session

DISPLAY = 77
RUNTIME_DIR = Path("/run/pipewire-test")
SLOW_PLUGINS = (
    "obs-websocket frontend-tools text-freetype2 linux-pulseaudio linux-capture obs-filters"
)

OBS_SETTINGS = """
[General]
FirstRun=true
LastVersion=486539266
ConfirmOnExit=false
[Basic]
Profile=Test
ProfileDir=Test
SceneCollection=Test
SceneCollectionFile=Test
[BasicWindow]
PreviewEnabled=false
SysTrayEnabled=false
"""


@contextlib.contextmanager
def display() -> Iterator[None]:
    for plugin in SLOW_PLUGINS.split():
        Path(f"/usr/lib/x86_64-linux-gnu/obs-plugins/{plugin}.so").unlink(missing_ok=True)
    with session(
        "Xvfb", f":{DISPLAY}", "-screen", "0", "800x600x24", "-nolisten", "tcp", "-noreset"
    ):
        harness.wait_until(Path(f"/tmp/.X11-unix/X{DISPLAY}").exists)
        yield


def configure_obs(folder: Path, picture: Sight) -> None:
    width, height, name = picture
    bits = COLOURS.index(name)
    abgr = 0xFF000000 | (bits & 1) * 0xFF0000 | (bits >> 1 & 1) * 0xFF00 | (bits >> 2) * 0xFF
    colour = {"color": abgr, "width": width, "height": height}
    item = {"name": "Colour", "id": 1, "visible": True, "scale": {"x": 1, "y": 1}, "align": 5}
    scenes = {
        "name": "Test",
        "current_scene": "Scene",
        "current_program_scene": "Scene",
        "sources": [
            {
                "id": "color_source",
                "versioned_id": "color_source_v3",
                "name": "Colour",
                "settings": colour,
            },
            {"id": "scene", "name": "Scene", "settings": {"items": [item]}},
        ],
    }
    files = {
        "global.ini": OBS_SETTINGS,
        "basic/profiles/Test/basic.ini": f"[General]\nName=Test\n[Video]\nFPSType=1\nFPSInt=2\n"
        f"BaseCX={width}\nBaseCY={height}\nOutputCX={width}\nOutputCY={height}\n",
        "basic/scenes/Test.json": json.dumps(scenes),
    }
    for path, text in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text)


@contextlib.contextmanager
def obs(picture: Sight) -> Iterator[None]:
    """OBS Studio, which sends a plain picture to the first virtual camera that it finds."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        configure_obs(Path(home, "obs-studio"), picture)
        env = {
            **dict.fromkeys(["HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"], home),
            "DISPLAY": f":{DISPLAY}",
            "DBUS_SESSION_BUS_ADDRESS": "disabled:",
            "LIBGL_ALWAYS_SOFTWARE": "1",
            "LP_NUM_THREADS": "1",
            # Under QEMU, OBS crashes if llvmpipe or libswscale uses wider vectors.
            "LP_NATIVE_VECTOR_WIDTH": "128",
            "GALLIUM_OVERRIDE_CPU_CAPS": "sse2",
            "LD_PRELOAD": str(harness.BUILD_DIR / "tests/device/desktop/libplain-ffmpeg.so"),
        }
        flags = "--startvirtualcam --multi --disable-updater --disable-missing-files-check"
        # The readers would otherwise leave it little of an emulated processor to start with.
        with session("nice", "-n", "-10", "obs", *flags.split(), env=env):
            yield


def find_pipewire_camera() -> str | None:
    match = re.search(
        r'node.name = "(v4l2_input[^"]*)"', harness.run("pw-cli", "ls", "Node").stdout
    )
    return match[1] if match else None


@contextlib.contextmanager
def pipewire() -> Iterator[str]:
    """PipeWire and WirePlumber, which list the camera once. Gives their name for it."""
    bus = f"unix:path={RUNTIME_DIR}/bus"
    os.environ.update(PIPEWIRE_RUNTIME_DIR=str(RUNTIME_DIR), DISABLE_RTKIT="1")
    RUNTIME_DIR.mkdir(exist_ok=True)
    for socket in RUNTIME_DIR.iterdir():
        socket.unlink()
    # It would wait for logind.
    Path("/usr/share/wireplumber/bluetooth.lua.d/90-enable-all.lua").unlink(missing_ok=True)

    with contextlib.ExitStack() as stack:
        env = {"DBUS_SESSION_BUS_ADDRESS": bus}
        stack.enter_context(session("dbus-daemon", "--session", f"--address={bus}", "--nofork"))
        harness.wait_until((RUNTIME_DIR / "bus").exists)
        stack.enter_context(session("pipewire", env=env))
        harness.wait_until((RUNTIME_DIR / "pipewire-0").exists)
        stack.enter_context(session("wireplumber", env=env))
        harness.wait_until(find_pipewire_camera)
        yield str(find_pipewire_camera())


@contextlib.contextmanager
def udev() -> Iterator[None]:
    """WirePlumber finds cameras through it."""
    with session("/usr/lib/systemd/systemd-udevd"):
        harness.wait_until(Path("/run/udev/control").exists)
        yield
