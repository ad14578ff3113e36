"""SciPy's parts take longer to import than a small plan takes to make.

So the shared solvers write `import scipy`, which loads each part when it is first used.
"""

import importlib


def load_libraries() -> None:
    """Import them now, for a caller whose first plan must be as quick as the later ones."""
    for name in ("highspy", "scipy.optimize", "scipy.sparse.csgraph"):
        importlib.import_module(name)
