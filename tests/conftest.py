import subprocess
import sys

import pytest
from click.testing import CliRunner
from hypothesis import settings

import censkit_core as ck
from censkit_core.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture
def cli():
    def run(*arguments):
        return CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False)

    return run


@pytest.fixture
def register():
    """`ck.register`, undone after the test."""
    added = []

    def add(item):
        ck.register(item)
        added.append(item)
        return item

    yield add
    for item in added:
        ck.installed().unregister(item)


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Puts a one-module plugin on the path, with the metadata that pip would write."""
    site = tmp_path / "site"
    site.mkdir()
    monkeypatch.syspath_prepend(site)
    modules = []

    def add(package, source):
        module = package.replace("-", "_")
        modules.append(module)
        (site / f"{module}.py").write_text(source)
        info = site / f"{module}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[censkit]\n{module} = {module}\n")

    yield add
    sys.path.remove(str(site))
    for module in modules:
        sys.modules.pop(module, None)
    ck.installed().refresh()


@pytest.fixture
def python(tmp_path):
    """Runs code in a new interpreter, outside the checkout, and returns what it printed."""

    def run(code):
        done = subprocess.run(
            [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
