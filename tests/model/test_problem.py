import json
import pickle

import pytest
import sympy
from sympy import Symbol, exp, oo

from dbridge.errors import InputError
from dbridge.model.files import write_atomically
from dbridge.model.problem import Problem, as_problem

t, u, x = sympy.symbols("t u x")
TOML = """\
integrand = "exp(-t - x*t^3)"
assume = ["x > 0"]

[over]
t = ["0", "oo"]
"""
CLEAN = Problem(integrand="exp(-t - x*t^3)", over={"t": ["0", "oo"]}, assume=["x > 0"])


def roles(integrand, over="t=0..1", **fields):
    integral = as_problem(integrand, over=over, **fields).read()
    groups = integral.variables, integral.parameters, integral.indices
    return " | ".join(" ".join(map(str, group)) for group in groups)


def test_default_roles():
    assert roles("t^(b-1)*(1-t)^(c-b-1)*(1-x*t)^(-a)", "t=p..q") == "x | a b c p q | "
    assert roles("besselj(nu, x*t)*exp(y*t)/gamma(s)*2^(z*t)") == "x y z | nu s | "
    assert roles("hyper([a], [b], x*t)*Max(y, t)") == "x y | a b | "
    assert roles("t^a*exp(-t)", "t=0..x") == "x | a | "
    assert roles("gamma(x + t)") == "x |  | "
    assert roles("exp(x10*t + x2*t^2)") == "x2 x10 |  | "


def test_declared_roles():
    assert roles("exp(x*t + y*t^2)", variables="y") == "y | x | "
    assert roles("exp(x*t + y*t^2)*t^a", parameters="y") == "x | y a | "
    assert roles("exp(x*t)", "t=0..y", variables="y, x") == "y x |  | "
    assert roles("t^n*exp(x*t)", indices="n", variables=[]) == " | x | n"


def test_an_annihilator_shows_the_roles():
    assert roles(None, "t", annihilator=["Dt + Delta*x", "Dx + t", "Sn - t"]) == "x | Delta | n"
    assert roles(None, "t", annihilator="[dt + a*x, dx + a*t]", notation="Asir") == "x | a | "


def test_denominators_in_the_variables_are_cleared_from_an_annihilator():
    integral = as_problem(annihilator=["Dt - a/t", "Dx - 1/a"], over="t").read()
    assert list(map(repr, integral.annihilator)) == ["t*Dt - a", "1/(a)*(a*Dx - 1)"]


@pytest.mark.parametrize(
    "name", ["lambda", "gamma", "beta", "S", "N", "E", "I", "e", "i", "s", "h", "D", "dt", "in"]
)
def test_reserved_names(name):
    expected = exp(-t - Symbol(name) * t**3)
    problems = [
        as_problem(f"exp(-t - {name}*t^3)", over="t=0..oo", assume=f"{name} > 0"),
        as_problem(f"exp(-t - {name}*t^3)", over="t=0..oo", variables=name),
        as_problem(sympy.Integral(expected, (t, 0, oo))),
    ]
    for problem in problems:
        integral = problem.read()
        assert (integral.integrand, integral.variables) == (expected, (Symbol(name),))
        assert Problem.from_integral(integral).read() == integral


@pytest.mark.parametrize(
    "text",
    [
        "Integral(exp(x*t*u), (t, 0, u), (u, 0, 1))",
        "Integrate[Exp[x t u], {u, 0, 1}, {t, 0, u}]",
        "int(int(exp(x*t*u), t = 0..u), u = 0..1)",
    ],
)
def test_a_pasted_integral_brings_its_limits(text):
    assert as_problem(text).read() == as_problem("exp(x*t*u)", over="t=0..u, u=0..1").read()


@pytest.mark.parametrize(
    ("integrand", "fields", "message"),
    [
        (None, {}, "needs an integrand"),
        ("exp(x*t)", {"over": []}, "name the integration variable"),
        ("exp(x*t)", {"over": "0..1"}, "lacks its variable"),
        ("exp(x*t)", {"over": "t=0"}, "two limits"),
        ("exp(x*t)", {"over": "t=0...5"}, "ambiguous"),
        ("exp(x*t)", {"over": "t=0..t"}, "cannot use t"),
        ("exp(x*t)", {"over": "t=0..I"}, "must be real"),
        ("exp(x*t)", {"over": "t=0..x*oo"}, "must be real"),
        ("exp(x*t)", {"over": ["t=0..1", "t=0..2"]}, "twice"),
        ("exp(x*t*u)", {"over": ["t=0..1", "u=0..t"]}, "innermost"),
        ("exp(x*t*u)", {"over": ["t=0..1", "u"]}, "all the integration variables"),
        ("exp(-t)", {}, "no variable and no index"),
        ("t^n", {}, "--indices n"),
        ("exp(-xt³)", {}, r"write x\*t"),
        ("exp(i*x*t)", {}, "imaginary unit"),
        ("exp(x*t) dt", {}, "leave out 'dt'"),
        ("dt/(x + t)", {}, "leave out 'dt'"),
        ("exp(x*t)*oo", {}, "infinite"),
        ("exp(x*t + Dx)", {}, "the derivation in x"),
        ("exp(x*t + Dt)", {}, "the derivation in t"),
        ("t^n*exp(Sn*t)", {"indices": "n"}, "the shift of n"),
        ("exp(x*t)", {"variables": "x", "parameters": "x"}, "both"),
        ("exp(x*t)", {"variables": "t"}, "both"),
        ("exp(x*t)", {"variables": "X"}, "did you mean 'x'"),
        ("exp(x*t)", {"variables": "2x"}, "not a name"),
        ("exp(x*t)", {"parameters": "pi"}, "constant"),
        ("exp(x*t)", {"assume": "y > 0"}, "does not occur"),
        ("exp(x*t)", {"assume": "t > 0"}, "its limits"),
        ("exp(x*t)", {"assume": "1 > 2"}, "never holds"),
        ("exp(x*t)", {"assume": [x != 0]}, "sympy.Ne"),
        (None, {"annihilator": ["dt + x", "dx + t"]}, "--notation asir"),
        (None, {"annihilator": ["Dt + x"]}, "Dx"),
        (3.5j, {}, "not a complex"),
    ],
)
def test_bad_problems(integrand, fields, message):
    with pytest.raises(InputError, match=message):
        as_problem(integrand, **({"over": "t=0..1"} | fields)).read()


def test_assumptions_that_say_nothing_are_dropped():
    problem = as_problem("exp(x*t)", over="t=0..1", assume=["0 < x < oo", "x < E", "2 > 1"])
    assert problem.read().assumptions == (sympy.Lt(0, x), x < sympy.E)


def test_sympy_input():
    y, s = Symbol("y", positive=True), Symbol("s", positive=True)
    inner = sympy.Integral(exp(-0.1 * s * y * u * x), (s, 0, 2.5))
    integral = as_problem(3 * sympy.Integral(u * inner, (u, 0, oo)), assume=[y > 0, x < 1]).read()
    expected = as_problem("3*u*exp(-s*y*u*x/10)", over="s=0..5/2, u=0..oo", assume="x < 1, y > 0")
    assert integral == expected.read()
    for over in ({t: (0, oo)}, (t, 0, oo), [(t, 0, float("inf"))], {"t": (0, "oo")}):
        assert as_problem(exp(-t - x * t**3), over=over, assume=x > 0).read() == CLEAN.read()
    with pytest.raises(InputError, match="both named y"):
        as_problem(exp(y * Symbol("y") * t), over="t")
    with pytest.raises(InputError, match="one integral"):
        as_problem(inner + 1)


def test_fields_beside_a_problem_replace_its_own_but_add_assumptions():
    base = as_problem("exp(x*t + y*t^2)", over="t=0..1", variables="x y", assume="y < 0")
    changed = as_problem(base, over="t=0..oo", parameters="y", assume="x > 0")
    assert (changed.over, changed.variables) == ({"t": ["0", "oo"]}, ["x"])
    assert changed.assume == ["y < 0", "x > 0"]
    assert as_problem(base) == base == pickle.loads(pickle.dumps(base))


FILES = {
    "mark": TOML.encode("utf-8-sig"),
    "utf-16": TOML.encode("utf-16"),
    "utf-16 without a mark": TOML.encode("utf-16-be"),
    "code page in a comment": ("# intégrale\n" + TOML).encode("cp1252"),
    "crlf": TOML.replace("\n", "\r\n").encode(),
    "numbers": TOML.replace('["0", "oo"]', "[0.0, inf]").encode(),
    "one string": TOML.replace('["x > 0"]', '"x > 0"').replace('["0", "oo"]', '"0..oo"').encode(),
    "case": TOML.replace("integrand", "Integrand").replace("over", "OVER").encode(),
    "format 1": b"format = 1\n" + TOML.encode(),
    "json": json.dumps(CLEAN.model_dump()).encode("utf-16"),
}


@pytest.mark.parametrize("kind", FILES)
def test_files_as_people_save_them(tmp_path, kind):
    (path := tmp_path / "problem.txt").write_bytes(FILES[kind])
    assert Problem.load(path).read() == CLEAN.read()


def test_decimals_in_a_file_are_exact(tmp_path):
    (path := tmp_path / "p.toml").write_text(TOML.replace('"0"', "0.12345678901234567890123"))
    assert Problem.load(path).read().ranges[0].low * 10**23 == 12345678901234567890123


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (TOML.replace("assume", "asume").encode(), "did you mean 'assume'"),
        (TOML.replace('"oo"', "oo").encode(), "line 5.*quotes"),
        (TOML.replace("x*t", "x·t").encode("cp1252"), "UTF-8"),
        (TOML.encode() + b'variables = ["x"]', r"below \[over\]"),
        (b'method = "ideal"\n' + TOML.encode(), "--method"),
        (b"format = 2\nnovelty = 1\n" + TOML.encode(), "newer format 2"),
        (b'{"integrand": "t",\n "over" "t"}', "JSON at line 2"),
        (b'{"integrand": "t", "Integrand": "x"}', "twice"),
        (b'{"integrand": ["t"]}', "integrand: expected text"),
        (b'{"equations": []}', "saved result"),
        (b"[" * 100_000, "nested too deeply"),
        (b"a." * 100_000 + b"a = 1", "dots"),
        (b" " * 4_000_001, "past the limit"),
    ],
    ids=lambda value: str(value[:20]),
)
def test_bad_files(tmp_path, content, message):
    (path := tmp_path / "problem.toml").write_bytes(content)
    with pytest.raises(InputError, match=f"problem.toml: .*{message}"):
        Problem.load(path)


@pytest.mark.parametrize("suffix", [".toml", ".json"])
def test_saving_and_loading(tmp_path, suffix):
    problem = as_problem("𝑡^n·exp(−λ u)", over="u=0..t, t=0..1", indices="n", variables=[])
    problem.save(path := tmp_path / f"p{suffix}")
    assert "format" in path.read_text()
    loaded = Problem.load(path)
    assert loaded == problem
    assert list(loaded.over) == ["u", "t"]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "out").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(InputError, match="no space"):
        write_atomically(path, "new")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_a_write_keeps_links_and_permissions(tmp_path):
    (path := tmp_path / "out").write_text("old")
    path.chmod(0o640)
    (link := tmp_path / "link").symlink_to(path)
    write_atomically(link, "new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o640)
