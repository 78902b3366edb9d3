"""The examples in the README, the manual and the docstrings. In output, ... stands for anything."""

import doctest
import importlib
import pkgutil
import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

import dbridge
from dbridge.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def having(language):
    return pytest.mark.parametrize(
        "page", [p for p in PAGES if blocks(p, language)], ids=lambda p: p.name
    )


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)


def assert_prints(command, expected):
    run = CliRunner().invoke(main, shlex.split(command)[1:], catch_exceptions=False)
    assert (run.exit_code != 0) == expected.startswith("dbridge: "), run.output
    pattern = ".*".join(map(re.escape, re.split(r"\.\.\.\n?", expected)))
    assert re.fullmatch(pattern, run.output, re.S), f"{command}\n{run.output}"


def test_the_readmes_first_command():
    assert_prints(blocks(PAGES[0], "sh")[0].partition("&& ")[2], blocks(PAGES[0], "text")[0])


@having("console")
def test_commands(page, scratch):
    for command, expected in re.findall(
        r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks(page, "console")), re.M
    ):
        assert_prints(command, expected)


@having("python")
def test_python(page, scratch):
    example = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "python")), {}, page.name, None, None
    )
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted
    assert not failed


def test_docstrings():
    names = [
        m.name for m in pkgutil.walk_packages(dbridge.__path__, "dbridge.") if "__" not in m.name
    ]
    outcomes = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(outcome.attempted for outcome in outcomes) > 20
    assert sum(outcome.failed for outcome in outcomes) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^\s)#]*)#?([^\s)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
