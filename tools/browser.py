"""A page in a headless Chromium that makes no connection of its own."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

QUIET = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
)


def chromium() -> str | None:
    return shutil.which(os.environ.get("PBNB_CHROMIUM", "chromium"))


@contextmanager
def opened(path: Path) -> Iterator[Page]:
    if not (program := chromium()):
        raise FileNotFoundError("Install Chromium, or set PBNB_CHROMIUM to Chrome's path.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        page = browser.new_page(device_scale_factor=2)
        page.goto(path.as_uri())
        yield page
