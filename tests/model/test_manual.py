import re
from pathlib import Path

from dbridge.model.limits import PROBLEM, RESULT
from dbridge.model.names import is_function

PAGE = (Path(__file__).parents[2] / "docs" / "problems.md").read_text(encoding="utf-8")


def test_the_manual_states_the_limits_in_force():
    for field in ("file_bytes", "characters", "nesting", "digits", "exponent", "terms", "order"):
        assert f"| {getattr(PROBLEM, field):,} | {getattr(RESULT, field):,} |" in PAGE
    assert f"{PROBLEM.steps:,} Python calls" in PAGE


def test_every_function_in_the_manual_is_read():
    table = PAGE.partition("| Family |")[2].partition("\n\n")[0]
    listed = re.findall(r"`(\w+)", table)
    assert len(listed) > 40
    assert [name for name in listed if not is_function(name)] == []
