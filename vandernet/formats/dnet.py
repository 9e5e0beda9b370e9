"""LDData's dnet: the generating matrices in any base."""

from __future__ import annotations

from ..nets.digital import DigitalNet
from . import lines, marks


def dumps(net: DigitalNet) -> str:
    header = [f"{net.q} # base", f"{net.s} # dimensions"]
    header += [f"{net.n} # points", f"{net.rows} # digits in a column"]
    header += ["# One generating matrix a line, as its columns:"]
    matrices = (" ".join(map(str, columns)) for columns in net.columns.tolist())
    return marks.marked("dnet", net, [*header, *matrices])


def loads(text: str) -> DigitalNet:
    data = lines.data(text)
    base, count, size, rows = lines.header(text, data, 4)
    q = marks.checked_base(text, base)
    s, _ = lines.dimension([count])
    columns = lines.matrices(lines.exactly(text, data, s, "matrices"), q, size, rows)
    marks.check_end(text)
    net = DigitalNet.from_columns(q, columns, rows.value)
    return marks.provenance(text, net, {"construction": "file", "format": "dnet"})
