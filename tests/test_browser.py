"""The start notebook in a real JupyterLab, with a real kernel, in the system's Chromium."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
import urllib.error
import urllib.request

import pytest
from playwright.sync_api import expect, sync_playwright

from support import bundled_path

PATIENCE = 120  # seconds; nothing here measures speed
MINE = '{"cells": [], "metadata": {}, "nbformat": 4, "nbformat_minor": 5}'


def start_lab(home):
    """`censkit lab` with private settings. Returns the process and its address and token."""
    settings = home / "settings" / "@jupyterlab" / "apputils-extension"
    settings.mkdir(parents=True, exist_ok=True)
    (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
    folders = ("JUPYTER_RUNTIME", "JUPYTER_CONFIG", "JUPYTERLAB_WORKSPACES")
    private = {f"{name}_DIR": str(home / name) for name in folders}
    private["JUPYTERLAB_SETTINGS_DIR"] = str(home / "settings")
    options = ["--no-browser", "--allow-root", "--port=0", "--LabApp.extension_manager=readonly"]
    server = subprocess.Popen(
        [sys.executable, "-m", "censkit_core", "lab", *options], cwd=home, env=os.environ | private
    )
    deadline = time.monotonic() + PATIENCE
    while server.poll() is None and time.monotonic() < deadline:
        for file in (home / "JUPYTER_RUNTIME").glob("jpserver-*.json"):
            if (text := file.read_text()).endswith("}"):
                return server, json.loads(text)
        time.sleep(0.2)
    server.kill()
    pytest.fail("JupyterLab did not start.")


def open_start_notebook(playwright, about, height=1400):
    chromium = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    assert chromium, "This test needs Chromium on the path: `apt install chromium`, or run .ci/run."
    browser = playwright.chromium.launch(executable_path=chromium)
    page = browser.new_page(viewport={"width": 1280, "height": height})
    page.set_default_timeout(1000 * PATIENCE)
    expect.set_options(timeout=1000 * PATIENCE)
    page.goto(f"{about['url']}?token={about['token']}")
    expect(page.get_by_text(re.compile(r"Python 3.*\| Idle"))).to_be_visible()
    page.locator(".jp-CodeCell .jp-InputPrompt").first.click()
    page.keyboard.press("Control+Enter")
    expect(page.get_by_text("weibull by mle: converged").first).to_be_visible()
    return page


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    (folder / "notebooks").mkdir()
    (folder / "notebooks" / "01-rayleigh.ipynb").write_text(MINE)
    return folder


@pytest.fixture(scope="module")
def lab(home):
    server, about = start_lab(home)
    yield about
    server.terminate()
    server.wait()


def test_the_lab_is_local_needs_its_token_and_keeps_a_users_notebook(lab, home):
    assert lab["hostname"] == "127.0.0.1"
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with pytest.raises(urllib.error.HTTPError, match="403"):
        direct.open(f"{lab['url']}api/contents")
    assert (home / "notebooks" / "01-rayleigh.ipynb").read_text() == MINE
    assert len(list((home / "notebooks").glob("*.ipynb"))) == 8


def test_upload_fit_start_a_study_and_cancel_it(lab):
    with sync_playwright() as playwright:
        app = open_start_notebook(playwright, lab).locator(".jupyter-widget-tab")
        app.get_by_role("button", name="Upload", exact=True).click()
        with app.page.expect_file_chooser() as chooser:
            app.locator(".widget-upload").click()
        chooser.value.set_files(bundled_path("asphalt_progressive"))
        expect(app.get_by_text("20 failed, 12 suspended; log")).to_be_visible()
        app.get_by_label("model", exact=True).select_option("inverse_weibull")
        expect(app.get_by_role("row", name="beta")).to_contain_text("22.506")

        app.get_by_role("tab", name="Study").click()
        app.get_by_label("replications").fill("100000000")
        app.get_by_label("replications").press("Enter")
        expect(app.get_by_text("100,000,000 replications")).to_be_visible()
        app.get_by_role("button", name="Run").click()
        expect(app.get_by_text(re.compile("about .* s left"))).to_be_visible()
        app.get_by_role("button", name="Cancel").click()
        expect(app.get_by_text(re.compile("[Cc]ancelled"))).to_be_visible()
        expect(app.get_by_role("button", name="Run")).to_be_enabled()
        expect(
            app.get_by_role("row", name="shape").or_(app.get_by_role("row", name="scale"))
        ).to_be_visible()
