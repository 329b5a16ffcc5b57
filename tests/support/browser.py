"""A page as headless Chromium shows it."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

FLAGS = (
    "--headless --dump-dom --no-first-run --disable-gpu --disable-quic --disable-sync "
    "--disable-background-networking --disable-component-update"
)


def cards_in(page, folder):
    """The HTML of a report's cards, once its script has run."""
    browser = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if not browser:
        pytest.skip("needs Chromium on the PATH")
    (folder / "shown.html").write_text(page, "utf-8")
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    profile, address = f"--user-data-dir={folder / 'profile'}", (folder / "shown.html").as_uri()
    command = [browser, *FLAGS.split(), *as_root, profile, address]
    dom = subprocess.run(
        command, capture_output=True, encoding="utf-8", check=True, timeout=120
    ).stdout
    return re.search('<main id="cards">(.*)</main>', dom, re.S)[1]


def page_data(path):
    return json.loads(
        re.search(r'type="application/json">(.*?)</script>', Path(path).read_text("utf-8"))[1]
    )
