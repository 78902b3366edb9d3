"""What earlier releases wrote, and what programs written against them call. Only ever add here."""

import inspect
import json
from pathlib import Path

import pytest

import dbridge

KEYWORDS = {
    "derive": "source over assume variables parameters indices annihilator notation backend method "
    "homogeneous first_step plain weights s0 b_function near timeout memory container transcript "
    "scheduler on_stage",
    "with_limits": "result over assume homogeneous backend timeout",
    "cross_check": "source backends method homogeneous first_step timeout memory container "
    "transcript",
    "verify": "result timeout",
    "define_function": "function ode domain",
    "evaluate": "result at digits by",
    "plot": "result along at output",
    "closed_form": "result",
    "pfaffian": "result",
    "to_callable": "result",
    "to_ivp": "result at along",
}


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parent.glob("format-*/*.json")), ids=lambda p: p.stem
)
def test_a_saved_result_opens_whole_and_verifies(path):
    result = dbridge.Result.load(path)
    assert json.loads(result.to_json()) == json.loads(path.read_text())
    assert dbridge.verify(result).certificates == result.evidence.certificates


@pytest.mark.parametrize("name", KEYWORDS)
def test_public_arguments_keep_their_names_and_order(name):
    promised = KEYWORDS[name].split()
    assert list(inspect.signature(getattr(dbridge, name)).parameters)[: len(promised)] == promised
