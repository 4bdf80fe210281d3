"""One Chromium for all the tests of a process."""

import asyncio
import shutil
from contextlib import contextmanager

import pytest

_DISABLED = [
    # The window's own toolbar and menus are web pages too, and cost two seconds for each test.
    "InitialWebUI",
    "PreloadTopChromeWebUI",
    "WebUIOmniboxAimPopup",
    "WebUIOmniboxFullPopup",
    "WebUIOmniboxPopup",
    "WebUIReloadButton",
    "RenderDocument",
    "SpareRendererForSitePerProcess",
    # This list replaces Playwright's, which keeps the browser off the network and its pages predictable.
    "AimEnabled",
    "AvoidCorsURLLoaderRestartOnRedirect",
    "AvoidUnnecessaryBeforeUnloadCheckSync",
    "DestroyProfileOnBrowserClose",
    "HttpsFirstBalancedModeAutoEnable",
    "HttpsUpgrades",
    "LensOverlay",
    "MediaRouter",
    "NetworkTimeServiceQuerying",
    "OptimizationHints",
    "PaintHolding",
    "PreconnectToSearch",
    "SkipListAccountsWithoutGaiaCookies",
    "ThirdPartyStoragePartitioning",
]


class Chromium:
    """Playwright marks its event loop as running in this thread. Between tests that mark is taken away."""

    def __init__(self):
        program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
        if not program:
            pytest.skip("needs Chromium on the PATH")
        from playwright.sync_api import expect, sync_playwright

        expect.set_options(timeout=30_000)  # as long as a click waits
        self._playwright = sync_playwright().start()
        self._loop = asyncio.get_running_loop()
        with self._in_loop():
            flags = ["--disable-quic", "--disable-gpu", f"--disable-features={','.join(_DISABLED)}"]
            self._browser = self._playwright.chromium.launch(executable_path=program, args=flags)

    @contextmanager
    def _in_loop(self):
        asyncio._set_running_loop(self._loop)
        try:
            yield
        finally:
            asyncio._set_running_loop(None)

    @contextmanager
    def lent(self):
        with self._in_loop():
            yield self._browser
            for context in self._browser.contexts:
                context.close()

    def close(self):
        with self._in_loop():
            self._browser.close()
            self._playwright.stop()
