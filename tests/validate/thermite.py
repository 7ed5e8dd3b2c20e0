"""The figures of docs/thermite.md."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from validate import Validation

Document = dict[str, Any]

RECIPE = Path(__file__).resolve().parents[2] / "datasets/recipes/thermite.json"
#: The recipe's widest tolerances, as relative errors. That of a heat of formation is in eV per
#: atom, and includes the tolerance of O2's energy.
GOALS = {
    "a": 0.0085,
    "c": 0.0085,
    "bulk_modulus": 0.095,
    "heat_of_formation": 0.035,
    "dimer_length": 0.02,
    "dimer_energy": 0.006,
    "thermal_expansion": 0.135,
}
#: Of the metals, from the measured C11 and C12. The recipe has those in their place.
BULK_MODULI = {"Al": 75.9, "Fe": 168.7}
METALS = {"fcc:Al": 933, "bcc:Fe": 1811}


def assess(study: Validation, potential: object, seed: int) -> None:
    """The statics and a long structure search, by a fit of no steps."""
    recipe = json.loads(re.sub(r"(?m)^\s*//.*$", "", RECIPE.read_text()))
    targets = [row for row in recipe["targets"] if row["property"] in GOALS]
    # Al's expansion is judged in dynamics, as it was fitted.
    of_al = next(
        row for row in targets if (row["structure"], row["property"]) == ("Al", "thermal_expansion")
    )
    targets.remove(of_al)
    for row in targets:
        row.pop("references", None)  # Against the potential's own O2.
    for metal, modulus in BULK_MODULI.items():
        targets.append({"structure": metal, "property": "bulk_modulus", "target": modulus})
    unmoved = {
        "potential": str(potential),
        "parameters": {"core.O-O.A": {"min": 29, "max": 31}},
        "structures": recipe["structures"],
        "targets": targets,
        "tie_lines": {"cells": 3000, "atoms": 30, "rounds": 1, "headroom": 0},
        "stages": [{"steps": [{"method": "rfo", "iterations": 0}]}],
        "priors": False,
        "repair": False,
    }
    path = study.scratch / "thermite-unmoved.json"
    path.write_text(json.dumps(unmoved))
    fit = study.fit(path.name, "--seed", seed)

    for name, goal in GOALS.items():
        absolute = name == "heat_of_formation"
        errors = []
        for row in fit.result["targets"]:
            if row["property"] == name:
                print(f"{row['structure']} {name}: {row['value']:.5g} against {row['target']}")
                errors.append(abs(row["value"] - row["target"]) / (absolute or abs(row["target"])))
        worst = f"{max(errors):.3f} eV/atom" if absolute else f"{max(errors):.1%}"
        study.goal(max(errors) <= goal, f"{name} within {worst}")
    warm = study.document("simulate", "expansion", potential, "fcc:Al")
    expansion = 1e6 * warm["linear_expansion"]
    study.goal(
        abs(expansion / of_al["target"] - 1) <= GOALS["thermal_expansion"],
        f"Al expands by {expansion:.1f}e-6/K in dynamics",
    )
    study.goal(fit.sound, "the nine crystals pass the check")
    for key in ("lowest_polymorph", "lowest_other"):
        found = fit.result["tie_lines"][key]
        study.goal(
            found["height"] >= -0.05, f"{key}: {found['formula']}, {found['height']:+.3f} eV/atom"
        )

    defects = study.document("predict", potential, "bcc:Fe", "--interstitials")["interstitials"]
    lowest = min(defects, key=lambda row: float(row["formation_energy"]))
    form = lowest.get("becomes", lowest["name"])
    study.goal(
        form == "Fe dumbbell [110]",
        f"the lowest interstitial is {form}, at {lowest['formation_energy']:.2f} eV",
    )


def thermite(study: Validation) -> None:
    """The bundled `thermite`: statics, a structure search, melting and the reaction."""
    seed = study.arguments.first_seed
    assess(study, "thermite", seed)
    for structure, measured in METALS.items():
        found = study.document("simulate", "melting", "thermite", structure, "--seed", seed)
        kelvin = found["melting_point"]
        study.goal(
            abs(kelvin / measured - 1) <= 0.03,
            f"{structure} melts at {kelvin:.0f} ± {found['melting_point_error']:.0f} K",
        )
    found = study.document(
        "simulate", "reaction", "thermite", "fcc:Al", "hematite", "--cooling", 10, "--seed", seed
    )
    oxygen, iron = found["bond_share"]["Al"], found["metallic_share"]["Fe"]
    study.goal(
        min(oxygen, iron) > 0.75,
        f"Al has {oxygen:.0%} of the bonds to O, and {iron:.0%} of Fe is metallic",
    )


def thermite_seeds(study: Validation) -> None:
    """The recipe `thermite`, on several seeds."""
    for seed in study.seeds(3):
        fit = study.fit("thermite", "--seed", seed)
        study.goal(
            fit.sound and fit.misses == 0,
            f"seed {seed}: {fit.seconds:.0f} s, {fit.misses} targets missed",
        )
        assess(study, fit.potential, seed + 1000)
