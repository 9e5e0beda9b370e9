from .field import Field, is_irreducible, irreducible_polynomials
from .nets import *
from .constructions import *
from .discrepancy import star_discrepancy
from .search import cbc, RepeatedComponentWarning
