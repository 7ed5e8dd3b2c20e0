"""What the tests of the command line share: a scratch folder and a quick fit."""

import json
import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any

STORED = Path(__file__).resolve().parents[1] / "fixtures/v1"
COPPER = str(STORED / "potential.json")


def copper_recipe(**changes: Any) -> dict[str, Any]:
    """Refits one number of a sound potential to the lattice constant."""
    return {
        "potential": COPPER,
        "parameters": {"pair.Cu-Cu.r0": {"min": 2, "max": 4}},
        "structures": {"Cu": "fcc:Cu:3.615"},
        "targets": [{"structure": "Cu", "property": "a", "target": 3.615}],
        "stages": [{"steps": ["levenberg_marquardt"]}],
        "repair": False,
        "priors": False,
        **changes,
    }


def contents(folder: Path) -> dict[str, bytes]:
    files = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


class CommandLineTest(unittest.TestCase):
    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)

    def write(self, name: str, content: Any) -> Path:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content if isinstance(content, str) else json.dumps(content))
        return path

    def read(self, name: str) -> Any:
        return json.loads((self.folder / name).read_text())

    def shell(self, line: str, exits: int = 0) -> str:
        """Runs a line, checks its exit code, and returns all that it printed."""
        done = subprocess.run(line, shell=True, cwd=self.folder, capture_output=True, text=True)
        self.assertEqual(done.returncode, exits, f"{line}\n{done.stdout}{done.stderr}")
        return done.stdout + done.stderr

    def need_lammps(self) -> None:
        if not shutil.which("lmp") and os.getenv("CI") != "true":
            self.skipTest("this test needs LAMMPS")


def main() -> None:
    outcome = unittest.main(verbosity=2, exit=False).result
    raise SystemExit(1 if not outcome.wasSuccessful() else 77 if outcome.skipped else 0)
