"""Runs the manual's examples, and holds its tables to the registries.

Each page's blocks run in order in a folder of their own. A block fenced "sh test" or "python test"
is run and must succeed. One fenced "LANGUAGE file=NAME" is written to that file.
`manual_test.py -k tutorial` runs one page.
"""

import os
import re
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Callable

ROOT = Path(__file__).resolve().parents[2]
PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if page.exists()]
BLOCK = re.compile(r"^```(\w+) +(test|file=\S+) *\n(.*?)^```", re.MULTILINE | re.DOTALL)
POTENTIALS = Path("/usr/share/lammps/potentials")
INTERPRETERS = {"sh": ["bash", "-euo", "pipefail", "-c"], "python": [sys.executable, "-c"]}


def examples_of(page: Path) -> Callable[[unittest.TestCase], None]:
    def test(case: unittest.TestCase) -> None:
        text = page.read_text()
        if "LAMMPS_POTENTIALS" in text and not POTENTIALS.exists() and os.getenv("CI") != "true":
            case.skipTest("this page needs Debian's lammps and lammps-data")
        with tempfile.TemporaryDirectory() as folder:
            for language, action, body in BLOCK.findall(text):
                if action != "test":
                    Path(folder, action.removeprefix("file=")).write_text(body)
                    continue
                run = subprocess.run(
                    [*INTERPRETERS[language], body],
                    cwd=folder,
                    env={**os.environ, "LAMMPS_POTENTIALS": str(POTENTIALS)},
                    stdin=subprocess.DEVNULL,
                    capture_output=True,
                    text=True,
                )
                case.assertEqual(run.returncode, 0, f"\n{body}\n{run.stdout}\n{run.stderr}")

    return test


def anchors_of(page: Path) -> list[str]:
    headings = re.findall(r"^#+ (.+)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


class Manual(unittest.TestCase):
    def test_potentials_page_lists_the_registries(self) -> None:
        page = (ROOT / "docs/potentials.md").read_text()
        for topic in ("terms", "forms", "tapers", "imports", "exports"):
            listing = subprocess.check_output(["bornfit", "list", topic], text=True)
            rows = [line.split(maxsplit=1) for line in listing.splitlines()[1:] if line.strip()]
            self.assertTrue(rows)
            for name, description in rows:
                with self.subTest(name):
                    self.assertTrue(f"`{name}`" in page, f"{name} is missing from the page")
                    if topic in ("forms", "tapers"):
                        self.assertTrue(description.strip() in page, description)

    def test_links_lead_to_files_and_headings(self) -> None:
        for page in PAGES:
            for name, anchor in re.findall(r"\]\(([^)#:\s]*)(?:#([^)]*))?\)", page.read_text()):
                with self.subTest(f"{page.name}: {name}#{anchor}"):
                    target = page.parent / name if name else page
                    self.assertTrue(target.exists())
                    if anchor:
                        self.assertIn(anchor, anchors_of(target))


for page in PAGES:
    if BLOCK.search(page.read_text()):
        setattr(Manual, f"test_examples_of_{page.stem}", examples_of(page))

if __name__ == "__main__":
    outcome = unittest.main(verbosity=2, exit=False).result
    raise SystemExit(1 if not outcome.wasSuccessful() else 77 if outcome.skipped else 0)
