# SPDX-License-Identifier: LGPL-2.1-or-later
"""Firefox and Chromium, each in a video call that the test joins and leaves."""

import contextlib
import http.server
import json
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from viewers import Sight, Viewer, session

FIREFOX_PREFERENCES = {
    "media.navigator.permission.disabled": True,
    "media.autoplay.default": 0,
    "media.devices.unfocused.enabled": True,
    "media.getusermedia.camera.background.mute.enabled": False,
    "media.webrtc.camera.allow-pipewire": False,
    # The rest saves time under emulation.
    "fission.autostart": False,
    "dom.ipc.processCount": 1,
    "dom.ipc.processPrelaunch.enabled": False,
    "dom.max_script_run_time": 0,
    "layout.frame_rate": 4,
    "app.normandy.enabled": False,
    "browser.aboutwelcome.enabled": False,
    "browser.newtabpage.enabled": False,
    "browser.newtab.preload": False,
    "browser.preonboarding.enabled": False,
    "browser.safebrowsing.malware.enabled": False,
    "browser.safebrowsing.phishing.enabled": False,
    "browser.shell.checkDefaultBrowser": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "extensions.systemAddon.update.enabled": False,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "network.dns.disabled": True,
    "termsofuse.bypassNotification": True,
}


class Browser(Viewer):
    """Serves the page, which asks again and again which call to be in. Call 0 is none."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.calls = 0
        self.wanted = 0
        self.report: dict[str, Any] = {}

    def join(self) -> None:
        self.calls += 1
        self.wanted = self.calls

    def leave(self) -> None:
        self.wanted = 0

    def look(self) -> Sight | None:
        report = self.report
        if report.get("call") != self.wanted or "colour" not in report:
            return None
        return Sight.of(report["width"], report["height"], report["colour"])

    def describe(self) -> str:
        return f"{self.name} reports {self.report}"

    @contextlib.contextmanager
    def serving(self) -> Iterator[str]:
        browser = self

        class Page(http.server.SimpleHTTPRequestHandler):
            def __init__(self, *arguments: Any) -> None:
                super().__init__(*arguments, directory=str(Path(__file__).parent))

            def do_POST(self) -> None:
                browser.report = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                self.send_response(http.HTTPStatus.OK)
                self.end_headers()
                self.wfile.write(str(browser.wanted).encode())

            def log_message(self, format: str, *arguments: Any) -> None:
                pass

        with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Page) as site:
            threading.Thread(target=site.serve_forever, daemon=True).start()
            yield f"http://127.0.0.1:{site.server_port}/call.html"
            site.shutdown()


def firefox(home: Path) -> list[str]:
    settings = [
        f'user_pref("{name}", {json.dumps(value)});' for name, value in FIREFOX_PREFERENCES.items()
    ]
    (home / "user.js").write_text("\n".join(settings))
    return f"firefox-esr --headless --no-remote --window-size 200,200 --profile {home}".split()


def chromium(home: Path) -> list[str]:
    return (
        "chromium-headless-shell --no-zygote --disable-gpu --disable-software-rasterizer "
        "--disable-gpu-watchdog --disable-gpu-process-crash-limit "
        "--disable-background-networking --password-store=basic --use-fake-ui-for-media-stream "
        f"--remote-debugging-port=0 --window-size=200,200 --user-data-dir={home}"
        + (" --no-sandbox" if os.geteuid() == 0 else "")
    ).split()


@contextlib.contextmanager
def running(program: Callable[[Path], list[str]]) -> Iterator[Browser]:
    browser = Browser(program.__name__)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home, browser.serving() as url:
        with session(*program(Path(home)), url, env={"HOME": home}):
            yield browser
