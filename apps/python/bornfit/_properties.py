from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any, Sequence

import numpy as np

from . import _core
from ._documents import FileName, to_argument
from ._potential import PotentialLike, load
from ._structure import Array, StructureLike, to_core


@dataclass(frozen=True, eq=False)
class Evaluation:
    energy: float
    #: N×3.
    forces: Array
    #: GPa, tension positive: xx yy zz yz xz xy. Zero unless all three directions are periodic.
    stress: Array
    #: None if the potential has no charges.
    charges: Array | None


def evaluate(potential: PotentialLike, structure: StructureLike, *, threads: int = 0) -> Evaluation:
    """Of the structure as it stands. `threads=0` uses every core."""
    calculator = _core.Calculator(load(potential)._core, threads)
    energy, forces, stress, charges = calculator.evaluate(to_core(structure))
    return Evaluation(energy, forces, stress, charges if len(charges) > 0 else None)


def hessian(potential: PotentialLike, structure: StructureLike) -> Array:
    """∂²E/∂x∂x in eV/Å², 3N×3N, with variable charges and shells following the atoms."""
    return _core.Calculator(load(potential)._core, 1).hessian(to_core(structure))


def uncertainties(potential: PotentialLike, structure: StructureLike, *, threads: int = 0) -> Array:
    """By atom, in eV/Å, for a potential from a linear fit such as ace-forces."""
    return np.array(_core.uncertainties(load(potential)._core, to_core(structure), threads))


def select(potential: PotentialLike, trajectory: FileName, **options: Any) -> dict[str, Any]:
    """The frames most worth computing by DFT: what `bornfit select --json` prints.

    The options are `count`, `apart`, `limit`, `threads` and `out`.
    """
    document = to_argument({"trajectory": trajectory, **options})
    return dict(json.loads(_core.select(load(potential)._core, document)))


def predict(potential: PotentialLike, structure: StructureLike, **options: Any) -> dict[str, Any]:
    """Relaxes a crystal, and returns what `bornfit predict --json` prints.

    The options are that command's, as in `pressure=10, surfaces=["111"], migration=True` or
    `grain_boundaries=["5(310)"]`. The elastic constants are NumPy arrays.
    """
    text = _core.predict(load(potential)._core, to_core(structure), to_argument(options))
    result: dict[str, Any] = json.loads(text)
    for key in ("elastic", "elastic_conventional", "elastic_clamped"):
        result[key] = np.array(result[key], dtype=float)
    return result


def check(potential: PotentialLike, **options: Any) -> dict[str, Any]:
    """Whether the potential is fit to simulate with: what `bornfit check --json` prints.

    The options are `structures`, `data`, `anneal` and `out`.
    """
    return dict(json.loads(_core.check(load(potential)._core, to_argument(options))))


def compare(potentials: Sequence[PotentialLike], **options: Any) -> dict[str, Any]:
    """Several potentials side by side: what `bornfit compare --json` prints.

    The options are `structures`, `targets` and `data`, each a list, and `out`.
    """
    loaded = [load(potential)._core for potential in potentials]
    return dict(json.loads(_core.compare(loaded, to_argument(options))))


def simulate(kind: str, potential: PotentialLike, **options: Any) -> dict[str, Any]:
    """Runs molecular dynamics in LAMMPS, and returns what `bornfit simulate KIND --json` prints.

    The options are that command's, as in `structure="fcc:Al", time_step=2`. Write `from_` for
    --from.
    """
    named = {key.rstrip("_"): value for key, value in options.items()}
    return dict(json.loads(_core.simulate(kind, load(potential)._core, to_argument(named))))


def reproduce(paper: str, **options: Any) -> dict[str, Any]:
    """A paper's figures beside computed ones: what `bornfit reproduce PAPER --json` prints."""
    return dict(json.loads(_core.reproduce(paper, to_argument(options))))
