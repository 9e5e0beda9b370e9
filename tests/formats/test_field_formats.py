"""Polynomial lattices, Sobol' numbers and .col; and what our comments keep in text files."""

import contextlib
import functools
import json
import pickle
import re

import numpy as np
import pytest
import reference
import samples
from helpers import random_net
from hypothesis import given
from hypothesis import strategies as st
from samples import SAMPLES, load_text
from scipy import stats

import vandernet as vn
from vandernet.formats import sobol

LATTICE = vn.polynomial_lattice(2, 4, [1, 10, 12], 19)


@pytest.fixture
def read(tmp_path):
    return functools.partial(load_text, tmp_path)


def without_comments(text):
    return "\n".join(line.partition("#")[0] for line in text.splitlines())


def test_each_sample_gives_its_net(read):
    for name in ("joe-kuo", "soboljk", "sobol", "latnet-jk", "latnet-sobol"):
        assert read(SAMPLES[name]) == vn.sobol_net(32, 6)
        for m in (1, 3, 64):
            assert read(SAMPLES[name], m=m) == vn.sobol_net(m, 6)
    assert read(samples.WITH_POLYNOMIALS) == vn.sobol_net(32, 6)
    assert read(samples.PLATTICE) == read(samples.LATNET_LATTICE) == LATTICE
    assert read(samples.PLATTICE.replace("4 # k", "16")) == LATTICE
    interlaced = read(samples.INTERLACED_LATTICE)
    assert (interlaced.project(range(3)), interlaced.interlacing) == (LATTICE, 2)
    assert read(samples.SCRAMBLED).columns.tolist() == [[12, 4], [4, 8]]
    assert read(samples.COL, "a.COL").columns.tolist() == [[4, 2, 1], [4, 6, 5], [3, 4, 2]]
    assert read("1 2\n1 9\n", "tall.col").columns.tolist() == [[8, 4], [8, 9]]
    assert read(samples.DNET, "misnamed.col") == read(samples.DNET[7:], "misnamed.col")


@pytest.mark.parametrize("name", ["latnet-jk", "latnet-sobol"])
def test_latnets_sobol_headers(name, read):
    title, _, *rest = SAMPLES[name].splitlines()
    for header, s, factor in (
        ("1 # 1 dimensions", 1, 1),
        ("2", 2, 1),
        ("# 2 dimensions", 2, 1),
        ("3\n2 # Interlacing factor\n6", 6, 2),
        ("1 # 1 dimensions\n2 # Interlacing factor\n2", 2, 2),
    ):
        net = read("\n".join([title, header, *rest[: s - 1]]))
        assert (net, net.interlacing) == (vn.sobol_net(32, s), factor)


def test_format_reads_a_file_without_its_comments(read):
    formats = {"plattice": "plattice", "latnet-lattice": "PLattice", "shop.col": "col"}
    for name, format in (formats | {"sobol": "sobol", "latnet-sobol": "sobol"}).items():
        bare = without_comments(SAMPLES[name])
        with pytest.raises(ValueError, match=r"Joe and Kuo's.*format="):
            read(bare)
        assert read(bare, format=format) == read(SAMPLES[name], name)


@pytest.mark.parametrize("title", ["# {} (Joe-Kuo)", "# {} base 2", "#Format: {}.", "# my_{}_file"])
def test_a_first_line_need_only_contain_the_keyword(title, read):
    for name in "dnet", "plattice", "sobol", "soboljk":
        assert read(f"{title.format(name)}\n{without_comments(SAMPLES[name])}") == read(
            SAMPLES[name]
        )
    for k, modulus, g in (2, 7, [1, 2]), (4, 19, [10]):  # these have the shape of matrices
        text = "\n".join(map(str, [title.format("plattice"), 2, len(g), k, modulus, *g]))
        assert read(text) == vn.polynomial_lattice(2, k, g, modulus)
    for name in "lattice", "dshift":
        with pytest.raises(ValueError, match=f"the {name} format. is not a digital net"):
            read(title.format(name) + "\n2\n4096\n1\n1571\n")


def test_a_keyword_may_only_say_where_the_data_came_from(read):
    for name in SAMPLES.keys() - {"json"}:
        for title in "# made from Sobol' points", "# latnetbuilder -t lattice -c polynomial":
            assert read(f"{title}\n{SAMPLES[name]}", name) == read(SAMPLES[name], name)
    title = "# plattice: parameters for a polynomial lattice rule"
    assert read(title + without_comments(samples.PLATTICE)) == LATTICE
    with pytest.raises(ValueError, match="format="):
        read("# a polynomial lattice" + without_comments(samples.PLATTICE))


def test_a_polynomial_rule_in_net_form_has_more_rows(read):
    """Column k holds 31 digits of x^k g / f."""
    columns = [
        [reference.poly_divmod(2, [0] * (31 + k) + g, [1, 1, 0, 0, 1])[0][:31] for k in range(4)]
        for g in ([1, 0, 0, 0], [0, 1, 0, 1], [0, 0, 1, 1])
    ]
    matrices = (" ".join(str(reference.number(x, 2)) for x in matrix) for matrix in columns)
    net = read("\n".join(["# Parameters for a digital net in base 2", "3", "4", "31", *matrices]))
    assert (net.rows, LATTICE.rows) == (31, 4) and net.truncate(4) == LATTICE
    assert (np.floor(16 * net.points()) == 16 * LATTICE.points()).all()


def test_arguments_of_load(read):
    assert read(samples.DNET, m=4).m == 4
    for options, cause in (
        ({"m": 3}, "has m = 4 and not 3"),
        ({"m": 65}, "m <= 64"),
        ({"m": 0}, "at least 1"),
        ({"format": "xml"}, "'soboljk'"),
        ({"format": "sobol"}, "line "),
    ):
        with pytest.raises(ValueError, match=cause):
            read(samples.DNET, **options)


def test_scipys_whole_table_in_joe_and_kuos_format(read):
    with np.load(f"{stats.__path__[0]}/_sobol_direction_numbers.npz") as table:
        pairs = list(zip(table["poly"].tolist(), table["vinit"].tolist(), strict=True))[1:]
    full, short = ["d s a m_i"], ["# sobol"]
    for j, (f, initial) in enumerate(pairs, 2):
        c = f.bit_length() - 1
        short.append(" ".join(map(str, initial[:c])))
        full.append(f"{j}\t{c}\t{f - 2**c >> 1}\t{short[-1]} ")
    net = read("\n".join(full))
    assert net == read("\n".join(short)) == vn.sobol_net(32, 21201)
    index = np.arange(32)
    expected = stats.qmc.Sobol(21201, scramble=False).random(32)
    assert (net.points(0, 32)[index ^ index >> 1] == expected).all()


@given(st.lists(st.integers(1, 61), min_size=1, max_size=4), st.integers(1, 64), st.randoms())
def test_sobols_recurrence_read_literally(degrees, m, random):
    rows, expected = [], [[2 ** (m - i) for i in range(1, m + 1)]]
    for j, c in enumerate(degrees, 2):
        inner = random.getrandbits(c - 1) if c > 1 else 0
        numbers = [random.getrandbits(i) | 1 for i in range(1, c + 1)]
        rows.append(" ".join(map(str, [j, c, inner, *numbers])))
        a = [int(digit) for digit in bin(2**c + 2 * inner + 1)[2:]]
        while len(numbers) < m:
            new = numbers[-c] ^ 2**c * numbers[-c]
            for k in range(1, c):
                new ^= 2**k * a[k] * numbers[-k]
            numbers.append(new)
        expected.append([numbers[i - 1] * 2 ** (m - i) for i in range(1, m + 1)])
    assert sobol.loads_jk("\n".join(rows), m).columns.tolist() == expected


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("plattice", "2 # b", "6", "line 2: q must be a prime power"),
        ("plattice", "3 # s", "4", "line 9: the file ends after 3 of 4 polynomials"),
        ("plattice", "3 # s", "2", "line 9: more polynomials"),
        ("plattice", "3 # s", "9" * 19, "line 3: the dimension"),
        ("plattice", "19", "37", "line 5: .*degree 4 of line 4"),
        ("plattice", "4 # k\n19", "0\n1", "line 5: .*degree 0"),
        ("plattice", "4 # k\n19", f"65\n{2**65}", "line 5: .*k <= 64"),
        ("plattice", "2 # b\n3 # s\n4 # k\n19", "3\n3\n2\n19", "line 5: .*monic"),
        ("plattice", "12", "16", "line 9: the degree of 16"),
        ("plattice", "12", "1 2", "line 9: expected one polynomial"),
        ("interlaced-lattice", "4  //", "5  //", "line 4: 5 is not the dimension times"),
        ("soboljk", "4 3 1 1 3 1\n", "", "line 5: expected coordinate 4, found 5"),
        ("soboljk", "4 3 1 1 3 1", "4 3 1 1 3", "line 5: the degree is 3, but 2"),
        ("soboljk", "4 3 1 1 3 1", "4 3 4 1 3 1", "line 5: 4 is too large"),
        ("soboljk", "4 3 1 1 3 1", "4 3 1 1 2 1", "line 5: m_2 must be odd"),
        ("soboljk", "4 3 1 1 3 1", "4 3 1 1 3 " + "9" * 20, "line 5: m_3 .*below 2\\^3"),
        ("soboljk", "4 3 1 1 3 1", "4 0 0", "line 5: expected the coordinate"),
        ("soboljk", samples.WITH_POLYNOMIALS, "", "line 2: .*before its first coordinate"),
        ("sobol", "1 1 1\n", "", "line 6: .*polynomial 13 of degree 3, but 4"),
        ("latnet-jk", "6 #", "7 #", "line 7: the file ends after 5 of 6"),
        ("latnet-sobol", "6 #", "5 #", "line 7: more coordinates"),
        ("scrambled", "\n12 4\n4 8", "", "line 11: the file ends after 4 of 6"),
        ("shop.col", "1 3 5", "1 3", "line 2: 2 columns, but the first matrix has 3"),
        ("shop.col", "5", "9" * 20, "line 2: .*rows <= 64"),
        ("latnet-lattice", "polynomial lattice", "lattice", "ordinary lattice rule.*Joe and Kuo"),
    ],
)
def test_faults_are_named_with_their_line(name, old, new, cause, read):
    with pytest.raises(ValueError, match=cause):
        read(SAMPLES[name].replace(old, new), name)


@pytest.mark.parametrize(
    "content",
    ["0.5,0.25\n0.1,0.2", "100\n65536\n1\n19463\n5", '{"a": 1}', "[]", pickle.dumps(LATTICE)],
    ids=["points", "lattice", "object", "list", "pickle"],
)
def test_anything_else_names_the_formats(content, read):
    with pytest.raises(ValueError, match=r"line 1: .*plattice.*Joe and Kuo"):
        read(content)


def test_a_limit_in_a_file_is_a_limit_error(read):
    for text in (samples.DNET.replace("\n4\n", "\n65\n"), samples.JSON_1.replace(" 3,", " 65,")):
        with pytest.raises(vn.LimitError, match="line 5"):
            read(text)


def test_comments_do_not_hide_matrices(read):
    for comments in ("# note\n" * 3000, "# From:\n# sobol\n", "# once in JK format\n"):
        assert read(comments + samples.DNET[7:]) == read(samples.DNET)
        assert read(comments + samples.LATNET) == read(samples.LATNET)


@pytest.mark.parametrize("q", [2, 3])
def test_lattices_are_saved_as_plattice(q, tmp_path, read):
    net = vn.lattice_cbc(q, 5, 4)
    for lattice in (net.project([3, 1]), vn.polynomial_lattice(q, 5, [1, 0], q**5), net):
        lattice.save(tmp_path / "a.plattice")
        assert vn.load(tmp_path / "a.plattice") == lattice
    text = (tmp_path / "a.plattice").read_text()
    assert text.startswith("# plattice\n")
    values = [q, 4, 5, net.provenance["modulus"], *net.provenance["g"]]
    assert list(map(int, without_comments(text).split())) == values
    for length in range(len(text)):
        with contextlib.suppress(ValueError):
            assert read(text[:length]) == net
    for other in (vn.explicit(q, 3, 2), net.truncate(3), net.project([0])._found_by({"g": [2]})):
        with pytest.raises(ValueError, match="not made as one"):
            other.save(tmp_path / "b", "plattice")


@pytest.mark.parametrize("format", ["dnet", "plattice"])
def test_prime_power_digits_are_never_mistaken(format, tmp_path, read):
    net = vn.polynomial_lattice(4, 3, [1, 27])
    with pytest.warns(UserWarning, match="F_4.*Z_4.*other points") as caught:
        net.save(tmp_path / "net", format)
    text = (tmp_path / "net").read_text()
    assert caught[0].filename == __file__ and "not in Z_4" in text
    foreign = f"# {format}\n{without_comments(text)}"
    with pytest.raises(ValueError, match=r"Z_4.*'# Digits are in F_4'"):
        read(foreign)
    assert read(text) == read("# Digits are in F_4\n" + foreign) == read(foreign + "# end") == net


@pytest.mark.parametrize("format", ["json", "dnet", "plattice"])
def test_an_interlaced_net_stays_so(format, tmp_path, read):
    net = read(samples.INTERLACED_LATTICE)
    for part in (net, net.project([2, 3])):
        part.save(tmp_path / "net", format)
        twin = vn.load(tmp_path / "net")
        assert (twin, twin.interlacing, twin.provenance["interlacing"]) == (part, 2, 2)
    assert net.truncate(3).interlacing == 2
    assert net.project([1, 2]).interlacing == net.interlace(2).interlacing == 1


@pytest.mark.parametrize("format", ["json", "dnet"])
def test_a_tailored_net_stays_so(format, tmp_path, rng):
    provenance = {"construction": "tailor", "model": {"a": rng.random(3).tolist(), "b": "#\n//"}}
    net = random_net(rng, 2, 4, 6, 6)._found_by(provenance)
    net.save(tmp_path / "net", format)
    twin = vn.load(tmp_path / "net")
    assert (twin, twin.tailored, twin.provenance) == (net, True, provenance)
    assert net.project([2]).provenance == {"construction": "tailor"}
    assert not (net.truncate(6).tailored or net.interlace(2).tailored or LATTICE.tailored)


@pytest.mark.parametrize(
    "record", ["", '{"a": [1', "[]", "[" * 9999, json.dumps({"interlacing": 2})], ids=len
)
def test_a_damaged_provenance_is_refused(record, read):
    with pytest.raises(ValueError, match=r"line 6: the (provenance|interlacing)"):
        read(samples.DNET.replace("# matrices", f"# vandernet provenance: {record}"))


@pytest.mark.parametrize(
    ("title", "rows"),
    [
        ("# Parameters for Sobol points, in JK format", samples.WITH_POLYNOMIALS),
        ("# Initial direction numbers m_{j,c} for Sobol points", samples.WITHOUT_POLYNOMIALS),
        (" Initial direction numbers m_{j,c} for Sobol points", samples.WITHOUT_POLYNOMIALS),
    ],
    ids=["jk", "plain", "bare title"],
)
@pytest.mark.parametrize(("d", "factor"), [(1, 1), (2, 1), (6, 1), (1, 2), (1, 3), (3, 2)])
def test_latnets_sobol_files_with_a_size(title, rows, d, factor, read):
    s = d * factor
    head = ["# Input Command Line: -t net -c sobol", "# Merit: 0.5", title]
    counts = [f"{factor}  // Interlacing factor", f"{s}  // Number of components"] * (factor > 1)
    body = ["# m_{j,c}", *rows.splitlines()[: s - 1]]
    for k in None, 1, 10:
        size = [f"{k}    # k = {k},  n = 2^{k} = {2**k} points"] if k else []
        text = "\n".join([*head, f"{d}    # s = {d} dimensions", *counts, *size, *body])
        assert (read(text), read(text).interlacing) == (vn.sobol_net(k or 32, s), factor)
        assert read(text, m=20) == vn.sobol_net(20, s)
    with pytest.raises(ValueError, match=f"line {5 + len(counts)}: .*k <= 64"):
        read(text.replace("10    #", "65 #"))
    if s > 1:
        older = "\n".join([*head, *(f"# {line}" for line in counts), *body])
        assert (read(older), read(older).interlacing) == (vn.sobol_net(32, s), factor)


@pytest.mark.parametrize("form", ["{:.1f}", "{:.18e}"])
@pytest.mark.parametrize("name", SAMPLES)
def test_integers_may_be_written_as_floats(name, form, read):
    def as_floats(match):
        return form.format(int(match[1])) if match[1] else match[0]

    text = re.sub(r"(?:#|//).*|\b([0-9]+)\b", as_floats, SAMPLES[name])
    net, expected = read(text, name), read(SAMPLES[name], name)
    assert (net, repr(net.provenance)) == (expected, repr(expected.provenance))


def test_floats_in_a_provenance_and_those_that_are_no_integers(read, tmp_path):
    def through_floats(net):
        net.save(tmp_path / "net.json")
        return read(json.dumps(json.loads((tmp_path / "net.json").read_text(), parse_int=float)))

    assert through_floats(read(samples.INTERLACED_LATTICE)).interlacing == 2
    net = vn.cbc(2, 5, 3, start=[2], weights=vn.ProjectionWeights({(0, 2): 1}, 0.5))
    assert vn.cbc(**through_floats(net).provenance["arguments"]) == net
    with pytest.raises(ValueError, match="may have been rounded"):
        through_floats(vn.sobol_net(60, 3))
    for number, cause in ("13.5", "'13.5'"), (f"{2**60}.0", "may have been rounded"):
        with pytest.raises(ValueError, match=f"line 9: .*{cause}"):
            read(samples.DNET.replace("13", number))
