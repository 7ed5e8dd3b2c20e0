from __future__ import annotations

import json
import os
from typing import Any, Mapping, Sequence, Union

from . import _core
from ._documents import FileName, to_argument


class Potential:
    """An interatomic potential, from `load` or `fit`. It never changes, and can be pickled."""

    def __init__(self, core: _core.Potential) -> None:
        self._core = core

    @property
    def elements(self) -> list[str]:
        """In alphabetical order."""
        return self._core.elements()

    @property
    def parameters(self) -> dict[str, float]:
        """By name, as in {"pair.Al-Al.depth": 0.27}."""
        return dict(self._core.parameters())

    def with_parameters(self, values: Mapping[str, float]) -> Potential:
        """A copy in which these parameters have new values."""
        return Potential(self._core.with_parameters(list(values.items())))

    def to_dict(self) -> dict[str, Any]:
        """The document that potential.json holds."""
        return dict(json.loads(self._core.to_json()))

    def __reduce__(self) -> tuple[Any, ...]:
        return load, (self._core.to_json(),)

    def __repr__(self) -> str:
        return f"<bornfit.Potential for {', '.join(self.elements)}>"


PotentialLike = Union[Potential, FileName, Mapping[str, Any]]


def load(
    potential: PotentialLike,
    *,
    library: FileName = "",
    elements: Sequence[str] = (),
    charges: FileName = "",
) -> Potential:
    """From a bundled name, a bornfit, LAMMPS or GULP file, or a document as a dict.

    The keywords are the command line's --library, --elements and --charges.
    """
    if isinstance(potential, Potential):
        return potential
    listed = elements.split(",") if isinstance(elements, str) else list(elements)
    return Potential(
        _core.load_potential(to_argument(potential), os.fspath(library), listed, os.fspath(charges))
    )
