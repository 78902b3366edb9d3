"""Risa/Asir, with the procedures in backends/asir/."""

from dbridge.cas.protocol import Capability
from dbridge.cas.session import Interpreter
from dbridge.cas.system import Argument, Call, System
from dbridge.cas.wire import Rows


def render(call: Call) -> str:
    wire, order = call.wire, call.order
    weights = order.weights if order.weights and any(order.weights) else ()
    ring = (
        f"[{','.join(wire.variables + wire.derivations)}],[{','.join(wire.parameters)}],"
        f"{wire.characteristic},{int(order.position_first)},{_argument(weights)}"
    )
    arguments = ",\n".join(map(_argument, call.arguments))
    return f"dbEnter({ring})$\ndbAnswer({call.procedure}({arguments}))$"


def _argument(argument: Argument) -> str:
    if isinstance(argument, Rows):
        return "[" + ",\n".join(f"[{','.join(row)}]" for row in argument.entries) + "]"
    if isinstance(argument, tuple):
        return f"[{','.join(map(str, argument))}]"
    return str(argument)


SYSTEM = System(
    name="asir",
    interpreter=Interpreter(
        title="Risa/Asir",
        print_end='print("@end" + " {number}\\n", 2)$',
        error_signs=("return to toplevel", "syntax error", "parse error", "internal error"),
        memory_signs=("failed to allocate memory", "Out of Memory", "Cannot allocate memory"),
        least_memory=100 << 20,
    ),
    capabilities=frozenset(Capability) - {Capability.WEYL_CLOSURE},
    program="asir",
    flags=("-quiet", "-norc"),
    wheel_program=None,
    how_to_install="get Risa/Asir with its asir-contrib libraries from the OpenXM project",
    suffix=".rr",
    comment="/* {} */",
    print_version='print("@version " + rtostr(version()))$',
    quit="quit$",
    render=render,
    libraries={"dbIntegral": "native", "dbIntegralWithCertificates": "native"},
    derived=frozenset({"dbBFunction", "dbPowerAnnihilator"}),
)
