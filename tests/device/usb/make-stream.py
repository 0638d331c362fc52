#!/usr/bin/env python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Usage: make-stream.py FILE.h264|FILE.h265

Encodes a test picture for uvc-camera, with parameter sets only at the start, as some cameras do.
"""
import re
import subprocess
import sys

path = sys.argv[1]
is_h265 = path.endswith("5")
settings = "keyint=30:min-keyint=30:scenecut=0:bframes=0"
encoder = (
    f"libx265 -x265-params {settings}:open-gop=0:log-level=none -f hevc"
    if is_h265
    else f"libx264 -x264-params {settings}:threads=1 -f h264"
)
stream = subprocess.check_output(
    f"ffmpeg -v error -f lavfi -i testsrc2=128x96:30:4 -preset ultrafast -c:v {encoder} -".split()
)

seen = set()
with open(path, "wb") as file:
    for unit in re.split(b"\0?\0\0\1", stream)[1:]:
        kind = unit[0] >> 1 & 0x3F if is_h265 else unit[0] & 0x1F
        if kind not in seen or kind not in ((32, 33, 34) if is_h265 else (7, 8)):
            file.write(b"\0\0\0\1" + unit)
        seen.add(kind)
