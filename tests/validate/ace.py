"""The claims of docs/ace.md, on the sets of Zuo et al., J. Phys. Chem. A 124, 731 (2020)."""

from __future__ import annotations

import argparse
import json
import math
import os
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from barriers import run_lammps

Vector = list[float]

#: The test errors of their moment tensor potentials, in meV/atom and eV/Å.
MOMENT_TENSOR = {"Li": (0.66, 0.013), "Mo": (3.98, 0.151), "Si": (3.03, 0.088)}
#: The lattice, its constant in Å, cubic cells along each side of a sample, and the melting point.
CRYSTALS = {
    "Li": ("bcc", 3.43, 3, 454),
    "Mo": ("bcc", 3.17, 3, 2896),
    "Si": ("diamond", 5.47, 2, 1687),
}
PUBLISHED = {
    "quadratic SNAP": "SNAP_ZuoChenLi_2019quadratic_Mo__MO_692442138123_000",
    "SNAP": "SNAP_ZuoChenLi_2019_Mo__MO_014123846623_000",
    "spline MEAM of Park et al.": "MEAM_LAMMPS_ParkFellingerLenosky_2012_Mo__MO_269937397263_000",
}
TABLE = Path(__file__).resolve().parents[2] / "datasets/metals.json"


class Fit(Protocol):
    folder: Path
    result: dict[str, Any]
    seconds: float


class Study(Protocol):
    arguments: argparse.Namespace
    scratch: Path

    def run(self, *words: object) -> subprocess.CompletedProcess[str]:
        ...

    def fit(self, *words: object) -> Fit:
        ...

    def goal(self, met: bool, figure: str) -> None:
        ...


def data_of(study: Study, element: str) -> list[object]:
    folder = study.arguments.data
    return ["--train", folder / f"{element}-train.xyz", "--test", folder / f"{element}-test.xyz"]


def has_data(study: Study) -> bool:
    if not study.arguments.data:
        print("skipped: give --data, a folder with Li-train.xyz, Li-test.xyz and so on")
    return bool(study.arguments.data)


def as_kim(study: Study, fit: Path) -> Path:
    study.run("export", fit / "potential.json", "--format", "kim", "--out", fit / "kim")
    return fit / "kim"


def crystal(element: str, cells: int) -> str:
    lattice, constant = CRYSTALS[element][:2]
    return (
        f"units metal\nlattice {lattice} {constant}\n"
        f"region box block 0 {cells} 0 {cells} 0 {cells}\ncreate_box 1 box\ncreate_atoms 1 box\n"
        "include potential.in\nneigh_modify delay 0\n"
    )


def hot_run(study: Study, element: str, fit: Path) -> None:
    """20 ps at 1.2 times the melting point and no pressure, then 1 ps at constant energy."""
    cells, melting = CRYSTALS[element][2:]
    heat = 1.2 * melting
    log = run_lammps(
        as_kim(study, fit),
        crystal(element, cells)
        + f"""timestep 0.002
velocity all create {2 * heat} 1 mom yes
fix 1 all npt temp {heat} {heat} 0.1 iso 0 0 1
dump 1 all custom 200 hot.dump id type x y z
variable start equal $(vol)
fix 2 all print 100 "HOT $(temp) $(vol/v_start)"
run 10000
unfix 1
unfix 2
fix 1 all nve
fix 2 all print 10 "TOTAL $(etotal/atoms)"
run 500
""",
    )
    hot = [(float(t), float(v)) for t, v in re.findall(r"^HOT (\S+) (\S+)", log, re.M)][10:]
    totals = [float(total) for total in re.findall(r"^TOTAL (\S+)", log, re.M)]
    spread = 1000 * (max(totals) - min(totals))
    study.goal(
        all(t < 1.5 * heat and 0.8 < v < 1.3 for t, v in hot) and spread < 1,
        f"{element}, 20 ps at {heat:.0f} K: at most {max(hot)[0]:.0f} K, ending at "
        f"{hot[-1][1]:.3f} of its volume; then the energy stays within {spread:.2g} meV/atom",
    )


def ace(study: Study) -> None:
    """ace-forces on the sets in --data: errors, hot dynamics, and measured targets."""
    if not has_data(study):
        return
    forces = {}
    for element, goals in MOMENT_TENSOR.items():
        fit = study.fit("ace-forces", *data_of(study, element))
        errors = fit.result["configurations"]["test"]
        energy, forces[element] = 1000 * errors["energy"]["rmse"], errors["force"]["rmse"]
        study.goal(
            energy <= goals[0]
            and forces[element] <= goals[1]
            and fit.seconds < 120
            and fit.result["check"]["passed"],
            f"{element}: {energy:.3g} meV/atom, {forces[element]:.3g} eV/Å, {fit.seconds:.0f} s",
        )
        hot_run(study, element, fit.folder)

    measured = json.loads(TABLE.read_text())["metals"]["Mo"]
    targets = study.scratch / "mo.csv"
    rows = [f"{name},{measured[name]}\n" for name in ("a", "C11", "C12", "C44")]
    targets.write_text("property,target\n" + "".join(rows))
    fit = study.fit(
        "ace-forces", *data_of(study, "Mo"), "--structure", "bcc:Mo", "--targets", targets
    )
    worst = max(abs(row["value"] / row["target"] - 1) for row in fit.result["targets"])
    rise = fit.result["configurations"]["test"]["force"]["rmse"] / forces["Mo"] - 1
    study.goal(
        worst < 0.01 and rise <= 0.1 and fit.seconds < 300,
        f"Mo's a and C_ij within {worst:.2%}, for {rise:+.1%} force error, {fit.seconds:.0f} s",
    )


def ace_scaling(study: Study) -> None:
    """The time and memory of a fit to ten times the data."""
    if not has_data(study):
        return
    costs, sound = [], True
    for copies in (1, 10):
        train = study.scratch / f"Mo-{copies}.xyz"
        train.write_text((study.arguments.data / "Mo-train.xyz").read_text() * copies)
        command = [study.arguments.bornfit, "fit", "ace-forces", "--train", str(train)]
        quiet = subprocess.DEVNULL
        child = subprocess.Popen(command, cwd=study.scratch, stdout=quiet, stderr=quiet)
        _, status, usage = os.wait4(child.pid, 0)
        sound = sound and status == 0
        costs.append((usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024))
    (time, memory), (more_time, more_memory) = costs
    study.goal(
        sound and more_time <= 12 * time and more_memory <= 2 * memory,
        f"{time:.0f} s and {memory:.0f} MB, then {more_time:.0f} s and {more_memory:.0f} MB",
    )


def turned(frame: list[str]) -> tuple[list[Vector], list[Vector], list[Vector]]:
    """The cell, positions and forces of a frame of extended XYZ, on LAMMPS's axes."""
    numbers = [float(word) for word in frame[1].split('"')[1].split()]
    cell = [numbers[:3], numbers[3:6], numbers[6:]]
    axes: list[Vector] = []

    def turn(vector: Vector) -> Vector:
        return [sum(a * b for a, b in zip(axis, vector)) for axis in axes]

    for row in cell:
        for part, axis in zip(turn(row), axes):
            row = [a - part * b for a, b in zip(row, axis)]
        axes.append([a / math.hypot(*row) for a in row])
    atoms = [[float(word) for word in line.split()[1:]] for line in frame[2:]]
    return [*map(turn, cell)], [turn(a[:3]) for a in atoms], [turn(a[3:6]) for a in atoms]


def force_error(folder: Path, test: Path) -> float:
    """Of the potential.in in a folder, as LAMMPS computes it."""
    lines = test.read_text().splitlines()
    script, given = "", []
    (folder / "forces").write_text("")
    while lines:
        size = int(lines[0]) + 2
        (a, b, c), positions, forces = turned(lines[:size])
        del lines[:size]
        given += forces
        script += (
            f"clear\nunits metal\nbox tilt large\nregion box prism 0 {a[0]} 0 {b[1]} 0 {c[2]} "
            f"{b[0]} {c[0]} {c[1]}\ncreate_box 1 box\n"
            + "".join(f"create_atoms 1 single {x} {y} {z} remap yes\n" for x, y, z in positions)
            + "include potential.in\nrun 0\n"
            + "write_dump all custom forces fx fy fz modify sort id append yes header no\n"
        )
    run_lammps(folder, script)
    found = [float(word) for word in (folder / "forces").read_text().split()]
    return math.dist(found, [x for force in given for x in force]) / math.sqrt(len(found))


def microseconds(folder: Path) -> float:
    """For each atom and step of warm Mo, by LAMMPS's own clock, over about a second."""
    start = crystal("Mo", 6) + (
        "displace_atoms all random 0.1 0.1 0.1 1 units box\nvelocity all create 1000 1\n"
        "fix 1 all nve\n"
    )

    def per_step(steps: int) -> float:
        log = run_lammps(folder, start + f"run {steps}\n")
        return float(re.findall(r"^Loop time of (\S+)", log, re.M)[-1]) / steps

    return 1e6 * per_step(math.ceil(1 / per_step(5))) / (2 * 6**3)


@dataclass
class Point:
    name: str
    ours: bool
    microseconds: float
    error: float


def cost_plot(points: list[Point]) -> str:
    def x(time: float) -> float:
        return round(70 + 165 * math.log10(time / 0.3), 1)

    def y(error: float) -> float:
        return round(300 - 650 * error, 1)

    def text(left: float, top: float, words: object, more: str = 'text-anchor="middle"') -> str:
        return f'<text x="{left}" y="{top}" {more}>{words}</text>'

    parts = ['<rect width="640" height="350" fill="white"/>']
    for time in (1, 10, 100):
        parts += [f'<path d="M{x(time)} 20V300" stroke="#ddd"/>', text(x(time), 318, time)]
    for error in (0, 0.1, 0.2, 0.3, 0.4):
        parts += [f'<path d="M70 {y(error)}H620" stroke="#ddd"/>', text(52, y(error) + 4, error)]
    parts.append(text(345, 340, "Time in LAMMPS (µs per atom and step)"))
    turned_up = 'text-anchor="middle" transform="rotate(-90)"'
    parts.append(text(-160, 20, "Force error on Mo's test set (eV/Å)", turned_up))
    for point in points:
        fill = 'fill="#1565c0"' if point.ours else 'fill="#555"'
        left, top = x(point.microseconds), y(point.error)
        parts.append(f'<circle cx="{left}" cy="{top}" r="4" {fill}/>')
        below = point.name.startswith("ACE")
        parts.append(text(left + 7, top + (15 if below else -5), point.name, fill))
    start = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 640 350" font-size="13"'
    return "\n".join([start + ' font-family="sans-serif">', *parts, "</svg>\n"])


def compare_costs(study: Study, fits: dict[str, Path]) -> None:
    folders = {name: as_kim(study, fit) for name, fit in fits.items()}
    for name, model in PUBLISHED.items():
        folders[name] = study.scratch / model
        folders[name].mkdir(exist_ok=True)
        setup = f"pair_style kim {model}\npair_coeff * * Mo\nmass 1 95.95\n"
        (folders[name] / "potential.in").write_text(setup)
    # They take turns, so that each meets a shared machine at its best.
    turns = [{name: microseconds(folder) for name, folder in folders.items()} for _ in range(4)]
    points = {}
    for name, folder in folders.items():
        time = min(turn[name] for turn in turns)
        error = force_error(folder, study.arguments.data / "Mo-test.xyz")
        points[name] = Point(name, name in fits, time, error)
        print(f"{name}: {time:.3g} µs per atom and step, {error:.3f} eV/Å")
    (study.scratch / "ace-cost.svg").write_text(cost_plot(list(points.values())))
    ratio = points["ACE"].microseconds / points["quadratic SNAP"].microseconds
    study.goal(ratio <= 0.25, f"ace-forces takes {ratio:.3f} of quadratic SNAP's time")


def ace_cost(study: Study) -> None:
    """Error against cost for Mo, all through KIM in LAMMPS. With --keep it leaves ace-cost.svg."""
    if not has_data(study):
        return
    small = study.scratch / "small.json"
    study.run("init", "ace-forces", "--out", small)
    small.write_text(small.read_text().replace('"ace"}', '"ace", "functions": 200}'))
    forms = ("EAM", "ADP", "Tersoff", "MEAM", "spline MEAM", "ACE")
    recipes = {form: form.lower().replace(" ", "-") + "-forces" for form in forms}
    recipes["ACE, 200 functions"] = small.name
    compare_costs(
        study, {name: study.fit(one, *data_of(study, "Mo")).folder for name, one in recipes.items()}
    )
