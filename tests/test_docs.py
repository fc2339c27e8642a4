"""The manual's examples run, and print what their comments say."""

import re
import shlex
import shutil

import pytest

from support import ROOT, assert_prints_its_comments, bundled_path, code_blocks

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", [p for p in PAGES if code_blocks(p)], ids=lambda page: page.name)
def test_python_examples(page, python):
    code = "\n".join(code_blocks(page))
    assert_prints_its_comments(code, python(code))


@pytest.mark.parametrize("line", code_blocks(ROOT / "docs/command-line.md", "sh")[0].splitlines())
def test_command_examples(line, cli, tmp_path, monkeypatch):
    shutil.copy(bundled_path("generator_fans"), tmp_path / "fans.csv")
    shutil.copy(ROOT / "docs/study.toml", tmp_path)
    monkeypatch.chdir(tmp_path)
    done = cli(*shlex.split(line)[1:])
    assert done.exit_code == 0, done.output


def test_links_lead_somewhere():
    for page in [*PAGES, *ROOT.glob("plugins/*/README.md")]:
        for link in re.findall(
            r"\]\(([^)#\s]+)[^)]*\)", re.sub("(?s)```.*?```", "", page.read_text())
        ):
            assert (page.parent / link).exists(), (page.name, link)


def test_the_packaged_start_notebook_is_current():
    packaged = ROOT / "plugins/censkit-widgets/censkit_widgets/notebooks/00-start.ipynb"
    assert packaged.read_bytes() == (ROOT / "notebooks/00-start.ipynb").read_bytes()
