import subprocess

import pytest

from dbridge import runtime
from dbridge.algebra import WeylAlgebra
from dbridge.cas.launch import find_local
from dbridge.cas.registry import open_backend
from dbridge.errors import InputError
from tests.cas import systems

A = WeylAlgebra(("tau", "x"), ("*/ odd\nname",))
t, x, Dt, Dx, a = (A[name] for name in A.names)


def answers(text):
    return [line for line in text.splitlines() if line.startswith("@row")]


def replayed(system, path):
    with path.open() as script:
        command = find_local(system).arguments
        run = subprocess.run(command, stdin=script, capture_output=True, text=True, timeout=120)
    assert run.returncode == 0
    assert not any(sign in run.stdout + run.stderr for sign in system.interpreter.error_signs)
    return answers(run.stdout)


@pytest.mark.parametrize("name", systems.EACH_SYSTEM)
def test_the_script_gives_the_same_answers_in_the_system_alone(name, tmp_path, monkeypatch):
    heard = []
    with systems.opened(name, transcript=tmp_path / "new") as backend:
        run = backend.session.run
        with monkeypatch.context() as patch:
            patch.setattr(backend.session, "run", lambda *a: heard.append(run(*a)) or heard[-1])
            backend.basis([(Dt + 2 * a * t - x,), (Dx - t,)], cofactors=True)
            backend.b_function([t * Dt - a, Dx], (1, 0))
            backend.native_integral([Dt + 2 * t - x, Dx - t], ["tau"])
    (path,) = (tmp_path / "new").iterdir()
    assert "Names: x1 = tau, x2 = x, dx1 = Dtau, dx2 = Dx" in path.read_text()
    assert replayed(backend.system, path) == answers("".join(heard)) != []


def test_an_abandoned_call_is_commented_out_and_twins_share_the_script(tmp_path):
    with systems.opened("singular", transcript=tmp_path) as backend:
        assert runtime.attempt(0.2, lambda: backend.b_function([Dx], (1, 0))) is None
        with backend.twin() as twin:
            twin.basis([(Dx * x,)])
    path = tmp_path / "singular.sing"
    assert "// dbBFunction" in path.read_text()
    assert replayed(backend.system, path) == ["@row 1,x2*dx2+1", "@rows 1"]


def test_an_unwritable_folder(tmp_path):
    (tmp_path / "file").touch()
    with (
        pytest.raises(InputError, match="cannot write"),
        open_backend(transcript=tmp_path / "file"),
    ):
        pass
