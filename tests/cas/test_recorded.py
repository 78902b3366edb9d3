"""Asir's adapter where Asir is absent, on replies recorded from the real program.

To record them again: python -m tests.cas.test_recorded
"""

import json
from pathlib import Path

import pytest

from dbridge.cas.adapter import Adapter
from dbridge.cas.protocol import DEGREE_ORDER
from dbridge.cas.registry import SYSTEMS, open_backend
from tests.cas import test_conformance as suite

RECORDING = Path(__file__).with_name("asir_replies.json")


def cofactors_and_division(backend):
    generators = suite.SYMBOLIC["module with parameters"]
    suite.check_basis(backend, generators, suite.ORDERS["both"])
    suite.check_division(backend, [(suite.Dx * suite.x, suite.t**2)], generators, DEGREE_ORDER)


def modulo_a_prime(backend):
    suite.check_basis(backend, suite.NUMERIC["ideal"], DEGREE_ORDER, 2**31 - 1)


def syzygies(backend):
    suite.test_syzygies_are_true_and_complete(backend, "degree")


def b_function(backend):
    ideal = [suite.t * suite.Dt - suite.a + suite.t, suite.Dx]
    suite.test_weight_basis_and_b_function(backend, ideal, (1, 0), None, [-suite.a, 1])


CHECKS = [
    cofactors_and_division,
    modulo_a_prime,
    syzygies,
    b_function,
    suite.test_native_integral_over_either_variable,
    suite.test_version,
]


class Playback:
    """A session that knows the reply only to the very script that was recorded."""

    def run(self, script, libraries, cancelled):
        return json.loads(RECORDING.read_text())[script]


@pytest.mark.parametrize("check", CHECKS)
def test_on_recorded_replies(check):
    check(Adapter(SYSTEMS["asir"], Playback(), twin=None))


def record():
    replies = {}
    with open_backend("asir") as backend:
        run = backend.session.run
        backend.session.run = lambda script, *rest: replies.setdefault(script, run(script, *rest))
        for check in CHECKS:
            check(backend)
    RECORDING.write_text(json.dumps(replies, indent=0) + "\n")


if __name__ == "__main__":
    record()
