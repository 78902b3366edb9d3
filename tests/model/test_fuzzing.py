import pytest

from tests.model.fuzzing import TRIALS, outcome


@pytest.mark.parametrize("trial", TRIALS)
def test_a_reader_answers_or_refuses_but_never_crashes(trial, tmp_path):
    outcomes = {outcome(trial, seed, tmp_path) for seed in range(200)}
    assert outcomes == {True, False}
