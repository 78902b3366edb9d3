import sys

from click.testing import CliRunner

from dbridge.cli import main

EXAMPLE_2 = ["plot", "exp(-t - x*t^3)", "--over", "t=0..oo", "--along", "x=0.1..5:30"]


def test_a_picture_is_written(tmp_path):
    outcome = CliRunner().invoke(main, [*EXAMPLE_2, "-o", str(tmp_path / "f.svg")])
    assert outcome.exit_code == 0, outcome.output
    assert "quadrature (agrees to 8 digits)" in (tmp_path / "f.svg").read_text()


def test_an_unknown_kind_of_picture(tmp_path):
    outcome = CliRunner().invoke(main, [*EXAMPLE_2, "-o", str(tmp_path / "f.txt")])
    assert outcome.exit_code == 2 and ".png" in outcome.stderr


def test_without_matplotlib(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    outcome = CliRunner().invoke(main, [*EXAMPLE_2, "-o", str(tmp_path / "f.png")])
    assert outcome.exit_code == 4 and "pip install matplotlib" in outcome.stderr
