# SPDX-License-Identifier: LGPL-2.1-or-later
"""Runs a Python file's test_ functions as TAP, and the programs that they try."""

import contextlib
import os
import subprocess
import sys
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

# Ample under emulation. Tests wait for events, and use this only to give up.
PATIENCE_SECONDS = int(os.environ.get("PINHOLE_TEST_PATIENCE", "120"))

SOURCE_DIR = Path(os.environ["PINHOLE_SOURCE_DIR"])
BUILD_DIR = Path(os.environ["PINHOLE_BUILD_DIR"])

# A program that was built without the sanitizer needs this to load a plugin that was.
SANITIZER = os.environ.get("PINHOLE_SANITIZER", "")
PLUGIN_ENV = {"LD_PRELOAD": SANITIZER, "ASAN_OPTIONS": "detect_leaks=0"}

Word = str | bytes | Path


def run(
    *argv: Word, status: int = 0, env: Mapping[str, str] | None = None
) -> "subprocess.CompletedProcess[str]":
    """Runs a program, which must exit with this status."""
    result = subprocess.run(
        argv,
        env={**os.environ, **(env or {})},
        capture_output=True,
        encoding="utf-8",
        timeout=PATIENCE_SECONDS,
        check=False,
    )
    assert result.returncode == status, result
    return result


@contextlib.contextmanager
def running(*argv: Word, env: Mapping[str, str] | None = None) -> "Iterator[subprocess.Popen[str]]":
    """Keeps a program running for the length of a block, with its output piped."""
    with subprocess.Popen(
        argv, env={**os.environ, **(env or {})}, stdout=subprocess.PIPE, encoding="utf-8"
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def read_line(process: "subprocess.Popen[str]") -> str:
    assert process.stdout
    line = process.stdout.readline()
    assert line, f"{process.args!r} has ended"
    return line


def wait_until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


def assert_equal(actual: object, expected: object) -> None:
    assert actual == expected, f"{actual!r} is not {expected!r}"


def assert_contains(text: str, part: str) -> None:
    assert part in text, f"{text!r} lacks {part!r}"


def load(module: str, *parameters: str) -> None:
    unload(module)
    run("modprobe", module, *parameters)


def unload(*modules: str) -> None:
    """The last close of a node can finish a moment after the process that held it."""
    for module in modules:
        wait_until(
            lambda: not Path("/sys/module", module).exists()
            or subprocess.call(["rmmod", module], stderr=subprocess.DEVNULL) == 0
        )


def main(group: str) -> None:
    """Runs the main module's tests in the order of their definition."""
    tests = [item for item in vars(sys.modules["__main__"]).items() if item[0].startswith("test_")]
    for number, (name, test) in enumerate(tests, 1):
        verdict = "ok"
        try:
            test()
        except Exception:
            verdict = "not ok"
            traceback.print_exc()
        title = name.removeprefix("test_").replace("_", "-")
        print(f"{verdict} {number} /{group}/{title}", flush=True)
    print(f"1..{len(tests)}")
