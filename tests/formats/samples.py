"""A small file in each format that is read."""

import vandernet as vn

DNET = "# dnet\n2 # base\n3\n16\n4\n# matrices\n8 4 2 1\n8 1 3 7\n3 13 11 12\n"
LATNET = """# Merit: 1
2    # dimensions
3   # k
31   # r
1073741824 536870912 268435456
1073741824 1610612736 1342177280"""
JSON_1 = """{
  "format": "vandernet",
  "version": 1,
  "q": 2,
  "m": 3,
  "s": 2,
  "rows": 3,
  "modulus": 11,
  "alpha": [2, 5],
  "provenance": {"construction": "explicit"},
  "columns": [
    [4, 2, 1],
    [6, 3, 7]
  ]
}
"""
PLATTICE = "# plattice\n2 # b\n3 # s\n4 # k\n19 # modulus\n# vector\n1\n10\n12\n"
LATNET_LATTICE = """# Parameters for a polynomial lattice rule in base 2
3   # 3 dimensions
4   # k = 4
19  # polynomial modulus
1
10
12"""
INTERLACED_LATTICE = """# Parameters for a polynomial lattice rule in base 2
2  # 2 dimensions
2  // Interlacing factor
4  // Number of components
4
19
1
10
12
7"""
WITH_POLYNOMIALS = "2 1 0 1\n3 2 1 1 3\n4 3 1 1 3 1\n5 3 2 1 1 1\n6 4 1 1 1 3 3\n"
WITHOUT_POLYNOMIALS = "1\n1 3\n1 3 1\n1 1 1\n1 1 3 3\n"
JOE_KUO = "d       s       a       m_i     \n" + WITH_POLYNOMIALS.replace(" ", " \t")
SOBOLJK = "# soboljk\n# 6 dimensions\n" + WITH_POLYNOMIALS
SOBOL = "# sobol\n# Parameters m_{j,c} for Sobol points\n" + WITHOUT_POLYNOMIALS
LATNET_JK = "# Parameters for Sobol points, in JK format\n6 # 6 dimensions\n" + WITH_POLYNOMIALS
LATNET_SOBOL = "# Parameters m_{j,c} for Sobol points\n6 # 6 dimensions\n" + WITHOUT_POLYNOMIALS
SCRAMBLED = """# Parameters for a digital net in base 2
2
2
4
# Columns of original gen. matrices
8 4
4 8
# Columns of scrambling matrices
12 4
8 4
# Columns of scrambled gen. matrices
12 4
4 8"""
COL = "1 2 4\n1 3 5\n6 1 2\n"

SAMPLES = {
    "json": JSON_1,
    "dnet": DNET,
    "latnet": LATNET,
    "scrambled": SCRAMBLED,
    "plattice": PLATTICE,
    "latnet-lattice": LATNET_LATTICE,
    "interlaced-lattice": INTERLACED_LATTICE,
    "joe-kuo": JOE_KUO,
    "soboljk": SOBOLJK,
    "sobol": SOBOL,
    "latnet-jk": LATNET_JK,
    "latnet-sobol": LATNET_SOBOL,
    "shop.col": COL,
}


def load_text(folder, content, name="file", **options):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return vn.load(folder / name, **options)
