"""Keeps a library from loading what no command uses."""

import importlib.util
import sys


def defer_numpy_tools() -> None:
    """Call before importing scipy, which touches numpy's Fortran wrapper and its test helpers.

    They cost 8 MB and a tenth of a second. They still load if anything does use them.
    """
    import numpy

    for name in ("f2py", "testing"):
        spec = None if f"numpy.{name}" in sys.modules else importlib.util.find_spec(f"numpy.{name}")
        if spec and spec.loader:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, name, module)
