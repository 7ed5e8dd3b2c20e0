"""Frames with energies, forces and stresses, written as each DFT code would write them."""

from pathlib import Path

import numpy as np
from ase import Atoms, units
from numpy.typing import ArrayLike

KBAR = -10 / units.GPa
VASP_ORDER = [0, 1, 2, 5, 3, 4]


def rows(array: ArrayLike, lead: str = " ", end: str = "") -> str:
    lines = (" ".join(f"{x:.12f}" for x in row) for row in np.atleast_2d(array))
    return "".join(f"{lead}{line}{end}\n" for line in lines)


def species(atoms: Atoms) -> list[str]:
    return list(dict.fromkeys(atoms.symbols))


def types(atoms: Atoms) -> list[int]:
    return [species(atoms).index(symbol) for symbol in atoms.symbols]


def outcar(frames: list[Atoms], energy_first: bool = False) -> str:
    names = species(frames[0])
    text = " vasp.5.4.4\n" + 2 * "".join(f" POTCAR:    PAW_PBE {n} 01Jan2001\n" for n in names)
    text += f"   number of ions     NIONS = {len(frames[0])}\n   ions per type = "
    text += " ".join(str(frames[0].symbols.count(name)) for name in names)
    text += "\n   NELM   =      3;   NELMIN=  2\n   EDIFF  = 0.1E-05\n"
    for step, atoms in enumerate(frames, 1):
        for count, change in enumerate(atoms.info.get("changes", [1, 1e-8]), 1):
            text += f"------- Iteration {step:4}({count:4})  -------\n"
            text += f" total energy-change (2. order) :{-change:.7E}  (-0.1E-07)\n"
        text += "------- aborting loop because EDIFF is reached -------\n"
        free = atoms.get_potential_energy()
        energy = (
            "  FREE ENERGIE OF THE ION-ELECTRON SYSTEM (eV)\n  -------\n"
            f"  free  energy   TOTEN  = {free:.10f} eV\n\n"
            f"  energy  without entropy= {free + 0.2:.8f}  energy(sigma->0) = {free + 0.1:.8f}\n"
        )
        forces = (
            rows(KBAR * atoms.get_stress()[VASP_ORDER], "  in kB ")
            + "      direct lattice vectors                 reciprocal lattice vectors\n"
            + rows(np.hstack([atoms.cell, atoms.cell.reciprocal()]))
            + " POSITION                                       TOTAL-FORCE (eV/Angst)\n -------\n"
            + rows(np.hstack([atoms.positions, atoms.get_forces()]))
            + " -------\n"
        )
        text += energy + forces if energy_first else forces + energy
    return text


def vasprun(frames: list[Atoms]) -> str:
    def varray(name: str, array: ArrayLike) -> str:
        return f'<varray name="{name}">\n{rows(array, "<v>", "</v>")}</varray>\n'

    def structure(atoms: Atoms, name: str = "") -> str:
        positions = varray("positions", atoms.get_scaled_positions(wrap=False))
        cell = varray("basis", atoms.cell)
        return f"<structure{name}><crystal>{cell}</crystal>{positions}</structure>\n"

    def energy(value: float) -> str:
        items = (f'<i name="{key}">{value:.10f}</i>' for key in ("e_fr_energy", "e_0_energy"))
        return f"<energy>{''.join(items)}</energy>\n"

    text = (
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<modeling>\n<kpoints>'
        + varray("kpointlist", [0, 0, 0])
        + varray("weights", [1])
        + '</kpoints><parameters><i type="int" name="NELM">3</i><i name="EDIFF">1e-6</i>'
        + '</parameters>\n<atominfo><array name="atoms"><set>\n'
        + "".join(f"<rc><c>{symbol}</c><c>1</c></rc>\n" for symbol in frames[0].symbols)
        + "</set></array></atominfo>\n"
        + structure(frames[0], ' name="initialpos"')
    )
    for atoms in frames:
        free = atoms.get_potential_energy()
        text += "<calculation>\n"
        for change in atoms.info.get("changes", [1, 0]):
            text += f"<scstep>{energy(free + change)}</scstep>"
        text += structure(atoms) + varray("forces", atoms.get_forces())
        text += varray("stress", KBAR * atoms.get_stress(voigt=False))
        text += energy(free) + "</calculation>\n"
    return text + "</modeling>\n"


def espresso(frames: list[Atoms]) -> str:
    alat = 7.5 * units.Bohr
    first = frames[0]
    text = (
        "     Program PWSCF v.6.7 starts\n     bravais-lattice index     =            0\n"
        f"     number of atoms/cell      = {len(first)}\n"
        f"     number of atomic types    = {len(species(first))}\n"
        "     celldm(1)=   7.500000  celldm(2)=   0.000000\n"
        "     crystal axes: (cart. coord. in units of alat)\n"
        + "".join(rows(first.cell[k] / alat, f"   a({k + 1}) = ( ", " )") for k in range(3))
        + "     site n.     atom                  positions (alat units)\n"
    )
    for k, atom in enumerate(first, 1):
        text += rows(atom.position / alat, f"   {k}   {atom.symbol}  tau(   {k}) = ( ", " )")
    for atoms in frames:
        if atoms is not first:
            text += "CELL_PARAMETERS (angstrom)\n" + rows(atoms.cell)
            text += "\nATOMIC_POSITIONS (crystal)\n"
            for symbol, position in zip(atoms.symbols, atoms.get_scaled_positions(wrap=False)):
                text += rows(position, f"{symbol} ")
        text += f"\n!    total energy              = {atoms.get_potential_energy() / units.Ry} Ry\n"
        text += "     Forces acting on atoms (cartesian axes, Ry/au):\n\n"
        for k, force in enumerate(atoms.get_forces() * units.Bohr / units.Ry, 1):
            text += rows(force, f"     atom {k} type  1   force = ")
        stress = atoms.get_stress(voigt=False)
        text += "\n          total   stress  (Ry/bohr**3)     (kbar)     P= 0.00\n"
        text += rows(np.hstack([-stress * units.Bohr**3 / units.Ry, KBAR * stress])) + "\n"
    return text + "   JOB DONE.\n"


def mlip(frames: list[Atoms]) -> str:
    text = ""
    for atoms in frames:
        text += f"BEGIN_CFG\n Size\n {len(atoms)}\n Supercell\n{rows(atoms.cell)}"
        text += " AtomData:  id type cartes_x cartes_y cartes_z fx fy fz\n"
        table = np.hstack([atoms.positions, atoms.get_forces()])
        for k, kind in enumerate(types(atoms)):
            text += rows(table[k], f" {k + 1} {kind} ")
        text += f" Energy\n {atoms.get_potential_energy()}\n PlusStress: xx yy zz yz xz xy\n"
        text += rows(-atoms.get_stress() * atoms.get_volume()) + " Feature EFS_by VASP\nEND_CFG\n\n"
    return text


def potfit(frames: list[Atoms]) -> str:
    text = ""
    for atoms in frames:
        text += f"#N {len(atoms)} 1\n#C {' '.join(species(atoms))}\n## a comment\n"
        text += "".join(rows(vector, f"#{axis} ") for axis, vector in zip("XYZ", atoms.cell))
        text += f"#W 1\n#E {atoms.get_potential_energy() / len(atoms)}\n"
        text += rows(-atoms.get_stress()[VASP_ORDER], "#S ") + "#F\n"
        for kind, row in zip(types(atoms), np.hstack([atoms.positions, atoms.get_forces()])):
            text += rows(row, f"{kind} ")
    return text


def deepmd(frames: list[Atoms], folder: Path, raw: bool = False) -> None:
    (folder / "set.000").mkdir(parents=True)
    (folder / "type.raw").write_text("\n".join(map(str, types(frames[0]))))
    (folder / "type_map.raw").write_text("\n".join(species(frames[0])))
    arrays = {
        "box": [atoms.cell[:] for atoms in frames],
        "coord": [atoms.positions for atoms in frames],
        "energy": [atoms.get_potential_energy() for atoms in frames],
        "force": [atoms.get_forces() for atoms in frames],
        "virial": [-atoms.get_stress(voigt=False) * atoms.get_volume() for atoms in frames],
    }
    for name, values in arrays.items():
        table = np.reshape(values, (len(frames), -1))
        if raw:
            np.savetxt(folder / "set.000" / f"{name}.raw", table)
        else:
            np.save(folder / "set.000" / name, np.asfortranarray(table) if name == "box" else table)
