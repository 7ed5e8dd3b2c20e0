"""Fit interatomic potentials, predict properties from them, and export them.

The functions mirror the command line. Units are eV, Å, e and GPa. Bad input raises ValueError,
and a calculation that fails raises RuntimeError. `bornfit.ase` has a calculator for ASE.
"""

from ._core import version as _version
from ._fit import Fit, fit
from ._potential import Potential, export, load
from ._properties import (
    Evaluation,
    check,
    compare,
    evaluate,
    hessian,
    predict,
    reproduce,
    select,
    simulate,
    uncertainties,
)
from ._structure import Structure, load_structure

__version__ = _version()

__all__ = [
    "Evaluation",
    "Fit",
    "Potential",
    "Structure",
    "check",
    "compare",
    "evaluate",
    "export",
    "fit",
    "hessian",
    "load",
    "load_structure",
    "predict",
    "reproduce",
    "select",
    "simulate",
    "uncertainties",
]
