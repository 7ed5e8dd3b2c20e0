"""Holds the command line to the flags and JSON keys of each release.

tests/fixtures/interface/ has a file for each. `release_test.py --record FILE` writes one from the
bornfit in PATH.
"""

import functools
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Any

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures"
SHORT = "--time 0.4 --equilibrate 0.1 --json"
#: Each prints a document, or leaves one in out/result.json.
RUNS = [
    "eval streitz-mintmire-1994 corundum --json",
    "predict thermite fcc:Al --all --substitute Fe --cells 2 --json",
    "predict thermite sc:Al --phonons --json",
    "predict streitz-mintmire-1994 corundum --dielectric --json",
    "check jelinek-2012 fcc:Al --json",
    "fit al-fe --bootstrap 2 --out out",
    "error-bars out fcc:Al --json",
    "reproduce tomar-zhou-2006 --json",
    f"simulate anneal thermite fcc:Al {SHORT}",
    f"simulate expansion thermite hcp:Al {SHORT}",
    f"simulate mixing thermite Al,Fe --atoms 64 --points 3 --temperature 2500 {SHORT}",
    "simulate tension thermite fcc:Al --box 20 --grains 2 --rate 1e11 --equilibrate 0.1 "
    "--json",
    "simulate oxidation streitz-mintmire-1994 fcc:Al --diameter 8 --time 0.04 --json",
    "simulate reaction thermite fcc:Al hematite --atoms 110 --width 9 --time 0.05 --json",
    "compare thermite jelinek-2012 --structure fcc:Al --json",
    "run fixtures/gulp/corundum.gin --json",
]
#: The changelog's upgrade steps: `reproduce` has another potential in this column.
RENAMED_KEYS = ("/values/al-fe-o-robust", "/values/thermite")


def output_of(arguments: str, folder: str = ".") -> str:
    command = ["bornfit", *arguments.split()]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout


def flags_under(command: str = "") -> dict[str, list[str]]:
    own, _, below = output_of(f"{command} --help").lower().partition("\nsubcommands:")
    flags = {command: sorted(set(re.findall(r"^ +(?:-h, ?)?(--[\w-]+)", own, re.MULTILINE)))}
    for name in re.findall(r"^  (\S+)", below, re.MULTILINE):
        flags.update(flags_under(f"{command} {name}".strip()))
    return flags


def keys_of(node: Any, path: str = "") -> set[str]:
    """Paths of keys. Those below "undetermined" are names that depend on the search."""
    if isinstance(node, list):
        return set().union(*(keys_of(item, path) for item in node))
    if isinstance(node, dict) and path != "/undetermined":
        members = ((key.replace(" ", "_"), item) for key, item in node.items())
        return {path}.union(*(keys_of(item, f"{path}/{key}") for key, item in members))
    return {path}


@functools.cache
def keys_from(run: str, folder: str) -> set[str]:
    if not Path(folder, "fixtures").exists():
        Path(folder, "fixtures").symlink_to(FIXTURES)
    text = output_of(run, folder)
    if "--json" not in run:
        text = Path(folder, "out/result.json").read_text()
    return keys_of(json.loads(text))


class Releases(unittest.TestCase):
    releases = [json.loads(path.read_text()) for path in FIXTURES.glob("interface/*.json")]

    def test_flags_are_kept(self) -> None:
        self.assertTrue(self.releases)
        flags = flags_under()
        for release in self.releases:
            for command, names in release["flags"].items():
                self.assertEqual(set(names.split()) - set(flags[command]), set(), command)

    def test_keys_are_kept(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            for release in self.releases:
                for run, keys in release["keys"].items():
                    with self.subTest(run):
                        if "simulate" in run and not shutil.which("lmp") and not os.getenv("CI"):
                            self.skipTest("this run needs LAMMPS")
                        expected = set(keys.replace(*RENAMED_KEYS).split())
                        self.assertEqual(expected - keys_from(run, folder), set())


if __name__ == "__main__" and sys.argv[1:2] == ["--record"]:
    with tempfile.TemporaryDirectory() as scratch:
        record = {
            "flags": {command: " ".join(names) for command, names in flags_under().items()},
            "keys": {run: " ".join(sorted(keys_from(run, scratch))).strip() for run in RUNS},
        }
    Path(sys.argv[2]).write_text(json.dumps(record, indent=1) + "\n")
elif __name__ == "__main__":
    outcome = unittest.main(verbosity=2, exit=False).result
    raise SystemExit(1 if not outcome.wasSuccessful() else 77 if outcome.skipped else 0)
