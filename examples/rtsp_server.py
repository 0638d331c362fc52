#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Serves a camera over RTSP. While the camera is unplugged, clients stay connected and see black.

There is no password, so the server listens on the loopback address unless told otherwise.
Needs python3-gi, gir1.2-gst-rtsp-server-1.0 and gstreamer1.0-plugins-good.
"""

import argparse
import signal
import sys

import gi  # type: ignore[import]

gi.require_version("Gst", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, Gst, GstRtspServer  # type: ignore[import]

MOUNT_POINT = "/camera"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "device", nargs="?", default="auto", help="name:TEXT or serial:TEXT outlasts replugging"
    )
    parser.add_argument("--address", default="127.0.0.1", help="default: %(default)s")
    parser.add_argument("--port", type=int, default=8554, help="0 for any; default: %(default)s")
    parser.add_argument("--width", type=int, default=1280, help="default: %(default)s")
    parser.add_argument("--height", type=int, default=720, help="default: %(default)s")
    parser.add_argument(
        "--encoder",
        default="jpegenc ! rtpjpegpay",
        help="ends in a payloader, as 'x264enc tune=zerolatency ! rtph264pay' does; "
        "default: %(default)s",
    )
    return parser.parse_args()


def describe_pipeline(options: argparse.Namespace) -> str:
    # Scaling keeps the stream's size, should the camera come back in another mode.
    return (
        "( pinholesrc name=camera reconnect=true fill=black ! videoconvertscale ! "
        f"video/x-raw,format=I420,width={options.width},height={options.height} ! "
        f"{options.encoder} name=pay0 )"
    )


def choose_camera(
    _factory: GstRtspServer.RTSPMediaFactory, media: GstRtspServer.RTSPMedia, device: str
) -> None:
    # As a property, the device's name needs no quoting.
    media.get_element().get_by_name("camera").set_property("device", device)


def check(description: str, device: str) -> None:
    """Fails now, and with the reason, in place of refusing every client later."""
    try:
        pipeline = Gst.parse_launch(description)
    except GLib.Error as error:
        sys.exit(error.message)
    bus = Gst.Bus()
    pipeline.set_bus(bus)
    camera = pipeline.get_by_name("camera")
    camera.set_property("device", device)
    # With reconnect, it would wait for a camera whose name is mistyped.
    camera.set_property("reconnect", False)
    pipeline.set_state(Gst.State.READY)
    failure = bus.pop_filtered(Gst.MessageType.ERROR)
    pipeline.set_state(Gst.State.NULL)
    if failure:
        sys.exit(failure.parse_error()[0].message)


def main() -> None:
    options = parse_arguments()
    description = describe_pipeline(options)
    Gst.init(None)
    check(description, options.device)

    # All clients share one pipeline, since a camera streams to one reader.
    factory = GstRtspServer.RTSPMediaFactory(launch=description, shared=True)
    factory.connect("media-configure", choose_camera, options.device)

    server = GstRtspServer.RTSPServer(address=options.address, service=str(options.port))
    server.get_mount_points().add_factory(MOUNT_POINT, factory)
    if not server.attach(None):
        sys.exit(f"Cannot listen on {options.address}, port {options.port}.")
    print(f"rtsp://{options.address}:{server.get_bound_port()}{MOUNT_POINT}", flush=True)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    GLib.MainLoop().run()


if __name__ == "__main__":
    main()
