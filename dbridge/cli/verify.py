"""`dbridge verify`."""

from pathlib import Path

import click

import dbridge
from dbridge.cli.limits import limited
from dbridge.cli.options import DURATION, emit


@click.command("verify")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--timeout", type=DURATION, help="Give up after this long, such as 90 or 5m.")
def command(file: Path, timeout: float | None) -> None:
    """Check a saved result's certificates, right sides and conditions again, with no CAS.

    \b
    dbridge derive problem.toml -o result.json
    dbridge verify result.json
    """
    with limited(timeout, None):
        result = dbridge.Result.load(file)
        evidence = dbridge.verify(result)
    count = len(result.equations)
    lines = [
        f"Verified: {count} equation{'s' * (count > 1)}.",
        f"Certificates: {evidence.certificates}, exactly.",
    ]
    if evidence.boundary != "none":
        lines.append(f"Right sides and conditions: derived again ({evidence.boundary}).")
    if evidence.quadrature != "not needed":
        lines.append(f"Quadrature: {evidence.quadrature}; {evidence.detail}.")
    emit("\n".join(lines), None)
