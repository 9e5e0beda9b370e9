"""Changes of variables that are learnt from f's values.

Every input is a function of a standard normal z, whose density is called p. A change draws z
from a proposal q and weighs f by p / q, so a bad one costs variance and never bias. All changes
are fitted to one `Pool` of values. This folder says where it wants more values, and knows nothing
of runs or nets.
"""
