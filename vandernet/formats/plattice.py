"""Polynomial lattices: LDData's plattice, and LatNet Builder's form of it without the base."""

from __future__ import annotations

import contextlib

from .._base import checks
from ..field.moduli import checked_modulus
from ..field.polynomials import degree
from ..nets.constructions import polynomial_lattice
from ..nets.digital import DigitalNet
from . import lines, marks, recognition


def dumps(net: DigitalNet) -> str:
    modulus, g = _parameters(net)
    header = [f"{net.q} # base", f"{net.s} # dimensions"]
    header += [f"{net.m} # degree of the modulus", f"{modulus} # modulus"]
    header += ["# The generating vector, one polynomial a line:"]
    return marks.marked("plattice", net, [*header, *map(str, g)])


def _parameters(net: DigitalNet) -> tuple[int, list[int]]:
    """The modulus and the generating vector in the net's provenance, if they give the net."""
    known = net.provenance
    with contextlib.suppress(KeyError, TypeError, ValueError):
        lattice = polynomial_lattice(net.q, net.m, known["g"], known["modulus"])
        if lattice == net:
            return lattice.provenance["modulus"], lattice.provenance["g"]
    raise ValueError(
        "plattice holds polynomial lattices, and this net was not made as one; save it as json "
        "or dnet"
    )


def loads(text: str) -> DigitalNet:
    data = lines.data(text)
    if _has_base(text):
        base, *counts, size, modulus = lines.header(text, data, 4)
        q = marks.checked_base(text, base)
    else:
        *counts, size, modulus = lines.header(text, data, 5 if lines.names_interlacing(text) else 3)
        q = 2
    s, interlacing = lines.dimension(counts)
    m = degree(q, modulus.value)
    with lines.at(modulus.line):
        if m < 1 or size.value not in (m, q**m):
            raise ValueError(
                f"the modulus {modulus.value} does not have the degree {size.value} of line "
                f"{size.line}"
            )
        checked_modulus(q, checks.digit_count("k", m, q), modulus.value)
    g = []
    for number, values in lines.exactly(text, data, s, "polynomials"):
        if len(values) != 1:
            raise ValueError(f"line {number}: expected one polynomial, found {len(values)} numbers")
        if values[0] >= q**m:
            raise ValueError(f"line {number}: the degree of {values[0]} is not below k = {m}")
        g += values
    marks.check_end(text)
    net = polynomial_lattice(q, m, g, modulus.value)
    return marks.provenance(text, net, net.provenance | {"format": "plattice"} | interlacing)


def _has_base(text: str) -> bool:
    """Whether the header is LDData's b, s, k, modulus and not LatNet Builder's s, k, modulus."""
    if recognition.label(text) == "plattice":
        return True
    if lines.names_interlacing(text):
        return False
    if recognition.by_comments(text) == "plattice" and recognition.keyword(text) != "plattice":
        return False
    values = lines.leading_singles(text)
    return len(values) > 3 and values[3] >= values[2]  # a modulus exceeds k, and every polynomial
