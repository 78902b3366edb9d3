"""The image, and the transport's promises. The conformance suite covers the mathematics."""

import json
import os
import subprocess
import sys

import pytest

from dbridge import runtime
from dbridge.cas import registry
from dbridge.cas.launch import find_container
from dbridge.errors import BackendError, BackendMissing, OutOfMemory
from tests.cas import systems
from tests.cas.test_faults import ENDLESS, GREEDY, assert_works, spin, wait_until

pytestmark = pytest.mark.container


@pytest.fixture
def launch():
    registry.close_all()
    return find_container(registry.SYSTEMS["singular"], systems.image())


def engine(launch, *arguments):
    return subprocess.check_output([*launch.engine, *arguments], text=True)


def containers(launch, owner=None):
    """The containers, running or not, that this process or another has started."""
    prefix = f"name=dbridge-{owner or os.getpid()}-"
    return engine(launch, "ps", "--all", "--quiet", "--filter", prefix).split()


def test_it_runs_without_root_or_network_and_goes_at_a_timeout(launch):
    with systems.opened("singular-container") as backend:
        assert_works(backend)
        (container,) = containers(launch)
        assert int(engine(launch, "exec", container, "id", "-u")) != 0
        assert (
            json.loads(engine(launch, "inspect", container))[0]["HostConfig"]["NetworkMode"]
            == "none"
        )
        assert runtime.attempt(0.5, lambda: spin(backend)) is None
        assert containers(launch) == []
        # This deadline falls while the container is being created.
        assert runtime.attempt(0.1, lambda: spin(backend)) is None
        assert containers(launch) == []
        assert_works(backend)


def test_the_memory_cap_reaches_inside(launch):
    with systems.opened("singular-container") as backend, runtime.limits(300, memory=200 << 20):  # noqa: SIM117
        with pytest.raises(OutOfMemory):
            backend.session.run(GREEDY["singular"], {})
    assert containers(launch) == []


def test_it_goes_when_the_parent_is_killed(launch):
    script = (
        "import sys; from dbridge.cas.registry import open_backend\n"
        "with open_backend(container=sys.argv[1]) as backend:\n"
        "    print(backend.version, flush=True); backend.session.run(sys.argv[2], {})"
    )
    command = [sys.executable, "-c", script, launch.image, ENDLESS["singular"]]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as parent:
        try:
            assert parent.stdout.readline()
            assert len(containers(launch, parent.pid)) == 1
        finally:
            parent.kill()
    wait_until(lambda: not containers(launch, parent.pid))


def test_what_is_available_inside(launch):
    assert registry.available(launch.image) == ["singular", "macaulay2"]
    with registry.open_backend("asir", container=launch.image) as backend:  # noqa: SIM117
        with pytest.raises(BackendMissing, match="no asir in the image"):
            assert_works(backend)


def test_an_absent_image_is_named(launch):
    with registry.open_backend(container="localhost/absent") as backend:  # noqa: SIM117
        with pytest.raises(BackendError, match="localhost/absent"):
            assert_works(backend)


def test_dbridge_runs_inside(launch):
    run = ("run", "--rm", "--network", "none", *launch.flags, launch.image)
    problem = ("exp(-t - x*t^3)", "--over", "t=0..oo", "--assume", "x > 0", "--format", "json")
    (equation,) = json.loads(engine(launch, *run, "derive", *problem))["equations"]
    assert (equation["operator"], equation["rhs"]) == ("27*x^3*Dx^2 + 54*x^2*Dx + 6*x + 1", "1")


def test_the_builds_settings_did_not_stay(launch):
    files = "/etc/pip.conf /etc/apt/sources.list.d/build.list /run/certificates.pem"
    run = ("run", "--rm", "--network", "none", *launch.flags, "--entrypoint", "sh", launch.image)
    assert engine(launch, *run, "-c", f"cat {files} 2>/dev/null; echo end") == "end\n"
