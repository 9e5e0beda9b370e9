"""What the command line says about a net, as plain data and as text."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from .. import bounds
from .._base.errors import LimitError
from ..field import primes
from ..field.polynomials import format_polynomial
from ..nets import criteria
from ..nets.digital import DigitalNet
from ..nets.vandermonde import VandermondeNet


def describe(net: DigitalNet, max_work: int) -> dict[str, Any]:
    """A net's figures. One that is left out is None, with the reason under "notes"."""
    q, m, s = net.q, net.m, net.s
    facts: dict[str, Any] = {"q": q, "m": m, "s": s, "rows": net.rows, "n": net.n}
    notes = {}
    if isinstance(net, VandermondeNet):
        facts |= {"modulus": net.modulus, "alpha": list(net.alpha)}
    facts |= dict.fromkeys(("t", "r_q", "discrepancy_bound", "cbc_bound"))
    try:
        facts["t"] = net.t_value(max_work=max_work)
    except LimitError as error:
        notes["t"] = f"too costly to compute ({str(error).partition(',')[0]}; see --max-work)"
    if primes.prime_power(q)[1] > 1:
        notes["r_q"] = "defined for prime q only"
    else:
        facts["cbc_bound"] = bounds.cbc_bound(q, m, s)
        if net.n * s > min(max_work // 2, criteria.MAX_TERMS):
            notes["r_q"] = "too costly to compute (see --max-work)"
        else:
            facts["r_q"] = net.r_q()
            facts["discrepancy_bound"] = bounds.discrepancy_from_r(q, m, s, facts["r_q"])
    return facts | {"provenance": net.provenance, "notes": notes}


def merit(net: DigitalNet) -> dict[str, Any]:
    """The value of the criterion by which `cbc` has just found the net."""
    job = net.provenance["arguments"]
    criterion = job.get("tie_break", job["criterion"])
    if net.n * net.s > criteria.MAX_TERMS:
        return {"criterion": criterion, "merit": None}
    value = net.merit(criterion, job.get("weights"), level_variances=job.get("level_variances"))
    return {"criterion": criterion, "merit": value}


def as_text(facts: Mapping[str, Any]) -> str:
    q, notes = facts["q"], facts["notes"]
    lines = {"net": f"q = {q}, m = {facts['m']}, s = {facts['s']}: {facts['n']} points"}
    provenance = facts["provenance"]
    if "construction" in provenance:
        lines["construction"] = str(provenance["construction"])
    if "alpha" in facts:
        lines["modulus"] = f"{facts['modulus']} ({format_polynomial(q, facts['modulus'])})"
        lines["alpha"] = ", ".join(map(str, facts["alpha"]))
    if "merit" in facts and facts["merit"] != facts["r_q"]:
        weighted = "weighted " if "weights" in provenance["arguments"] else ""
        lines[weighted + facts["criterion"]] = repr(facts["merit"])
    lines["R_q"] = notes.get("r_q", repr(facts["r_q"]))
    lines["t"] = notes.get("t", str(facts["t"]))
    if facts["r_q"] is not None:
        lines["discrepancy bound"] = f"{facts['discrepancy_bound']:.10g}"
    if facts["cbc_bound"] is not None:
        lines["Theorem 5 bound"] = f"{facts['cbc_bound']:.10g} (on R_q, for Algorithm 1)"
    return "\n".join(f"{name:<18} {value}" for name, value in lines.items())


def as_table(rows: Sequence[Mapping[str, Any]]) -> str:
    """Aligned columns under the rows' keys."""

    def cell(value: Any) -> str:
        return "-" if value is None else f"{value:.7g}" if isinstance(value, float) else str(value)

    cells = [list(rows[0]), *([cell(value) for value in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in cells)


def as_json(data: Any) -> str:
    """Strict JSON, in which a number past the range of a float is null."""

    def finite(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: finite(item) for key, item in value.items()}
        if isinstance(value, list):
            return [finite(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(finite(data))
