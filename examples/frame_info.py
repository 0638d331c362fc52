#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Embeds pinholesrc, and prints what the driver says about each frame.

Needs python3-gi and gir1.2-gstreamer-1.0.
"""

import argparse
import sys

import gi  # type: ignore[import]

gi.require_version("Gst", "1.0")
from gi.repository import GLib, Gst  # type: ignore[import]

PIPELINE = (
    "pinholesrc name=camera num-buffers=10 ! videoconvert ! video/x-raw,format=RGB ! "
    "appsink name=frames sync=false emit-signals=true"
)


def describe(buffer: Gst.Buffer) -> str:
    facts = []
    if meta := buffer.get_custom_meta("PinholeFrameMeta"):
        frame = meta.get_structure()
        facts += [f"{name}={frame.get_value(name)}" for name in ("sequence", "bytesused")]
    # The driver's own stamp, in nanoseconds. The caps name its clock.
    if stamp := buffer.get_reference_timestamp_meta(None):
        facts += [f"clock={stamp.reference.to_string()}", f"captured={stamp.timestamp}"]
    facts.append(f"top-left=#{buffer.extract_dup(0, 3).hex()}")
    return " ".join(facts)


def on_new_sample(sink: Gst.Element) -> Gst.FlowReturn:
    """Runs on the streaming thread."""
    if sample := sink.emit("pull-sample"):
        print(describe(sample.get_buffer()))
    return Gst.FlowReturn.OK


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("device", nargs="?", default="auto", help="a path, or name:TEXT")
    device = parser.parse_args().device

    Gst.init(None)
    try:
        pipeline = Gst.parse_launch(PIPELINE)
    except GLib.Error as error:
        sys.exit(error.message)

    # As a property, the device's name needs no quoting.
    pipeline.get_by_name("camera").set_property("device", device)
    pipeline.get_by_name("frames").connect("new-sample", on_new_sample)
    pipeline.set_state(Gst.State.PLAYING)
    end = pipeline.get_bus().timed_pop_filtered(
        Gst.CLOCK_TIME_NONE, Gst.MessageType.EOS | Gst.MessageType.ERROR
    )
    pipeline.set_state(Gst.State.NULL)
    if end.type == Gst.MessageType.ERROR:
        sys.exit(end.parse_error()[0].message)


if __name__ == "__main__":
    main()
