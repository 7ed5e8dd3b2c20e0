"""Each long command is ended by SIGINT, SIGTERM and SIGKILL, at seeded random times."""

import json
import math
import os
import random
import signal
import subprocess
import time
from pathlib import Path

from command_line import COPPER, STORED, CommandLineTest, contents, copper_recipe, main

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGKILL)


def processes_with(variable: str) -> list[int]:
    """The running processes that have this in their environment."""
    found = []
    for path in Path("/proc").glob("[0-9]*/environ"):
        try:
            if variable.encode() in path.read_bytes().split(b"\0"):
                found.append(int(path.parent.name))
        except OSError:
            continue
    return found


class Interruptions(CommandLineTest):
    def setUp(self) -> None:
        super().setUp()
        self.random = random.Random(self.id())

    def interrupt(self, arguments: str, number: int, after: str, within: float) -> str:
        """Signals the command up to `within` seconds after a file fits the pattern `after`.

        Returns what it printed. It may have finished first, on a fast machine.
        """
        temporary = self.folder / f"tmp-{number}"
        temporary.mkdir(exist_ok=True)
        log = self.folder / "printed"
        with log.open("w") as printed:
            process = subprocess.Popen(
                ["bornfit", *arguments.split()], cwd=self.folder, stdout=printed, stderr=printed,
                env={**os.environ, "TMPDIR": str(temporary)})
        try:
            deadline = time.monotonic() + 120
            while not any(self.folder.glob(after)):
                self.assertIsNone(process.poll(), log.read_text())
                self.assertLess(time.monotonic(), deadline)
                time.sleep(0.005)
            time.sleep(self.random.uniform(0, within))
            process.send_signal(number)
            self.assertIn(process.wait(timeout=2), (-number, 0), log.read_text())
            if number != signal.SIGKILL:
                self.assertEqual(processes_with(f"TMPDIR={temporary}"), [])
                self.assertEqual(list(temporary.iterdir()), [])
                self.assertEqual(list(self.folder.glob("out*/.bornfit-*")), [])
        finally:
            for left in processes_with(f"TMPDIR={temporary}"):
                os.kill(left, signal.SIGKILL)
            process.wait()
        for path in self.folder.glob("out*/**/*.json"):
            json.loads(path.read_text())
        return log.read_text() if process.returncode != 0 else "finished"

    def check_resumes(self, arguments: str) -> None:
        """Each fit starts in the folder of another, which must not be lost."""
        start = time.monotonic()
        self.shell(f"bornfit fit {arguments} --out whole")
        duration = time.monotonic() - start
        whole = contents(self.folder / "whole")
        self.write("other.json", copper_recipe())
        self.shell("bornfit fit other.json --out other")
        for number in SIGNALS:
            out = f"out-{number}"
            self.shell(f"cp -r other {out}")
            printed = self.interrupt(
                f"fit {arguments} --out {out}", number, f"{out}/earlier-1/result.json", duration)
            if number != signal.SIGKILL:
                self.assertRegex(printed, "--resume|^finished")
            self.assertEqual(
                contents(self.folder / out / "earlier-1"), contents(self.folder / "other"))
            self.shell(f"bornfit fit {arguments} --out {out} --resume")
            resumed = contents(self.folder / out)
            for name in ("potential.json", "result.json", "report.html", "lammps/potential.in"):
                self.assertEqual(resumed[name], whole[name], name)
            self.assertEqual(list(self.folder.glob(f"{out}/.bornfit-*")), [])

    def test_a_search_resumes_to_the_uninterrupted_result(self) -> None:
        recipe = json.loads((STORED / "recipe.json").read_text())
        recipe["stages"][0]["steps"][0]["iterations"] = 200
        self.write("recipe.json", recipe)
        self.check_resumes("recipe.json --threads 1 --bootstrap 2")

    def test_a_linear_fit_resumes_to_the_uninterrupted_result(self) -> None:
        header = "2\nProperties=species:S:1:pos:R:3:forces:R:3 energy={}\n"
        frames = ""
        for r in (2 + 0.002 * k for k in range(1500)):
            decay = math.exp(1.4 * (2.85 - r))
            pull = 2.8 * 0.34 * decay * (1 - decay)
            frames += header.format(0.34 * decay * (decay - 2))
            frames += f"Cu 0 0 0 {pull} 0 0\nCu {r} 0 0 {-pull} 0 0\n"
        self.write("dimers.xyz", frames)
        knots = [2 + 0.25 * k for k in range(13)]
        spline = dict(form="spline", knots=knots, values=[0] * 13, last_slope=0, cutoff=5)
        self.write("recipe.json", {
            "potential": {"elements": ["Cu"], "terms": [{"type": "pair", "Cu-Cu": spline}]},
            "parameters": {"pair.Cu-Cu.values.*": {"linear": True}, "pair.Cu-Cu.values.12": 0},
            "configurations": {"train": "dimers.xyz", "offsets": 0},
            "structures": {"Cu": "fcc:Cu:3.9"},
            "smoothness": 0.001,
            "stages": [{"steps": ["linear"]}],
        })
        self.check_resumes("recipe.json --threads 1")

    def test_commands_that_compute_stop(self) -> None:
        for command in (
            f"predict {COPPER} fcc:Cu --all --cells 20",
            "check jelinek-2012",
            "compare jelinek-2012 jelinek-2012",
            f"run {STORED.parent}/gulp/nickel-fit.gin",
        ):
            for number in SIGNALS:
                with self.subTest(command, signal=number):
                    out = f"out-{command.split()[0]}-{number}"
                    self.interrupt(f"{command} --out {out}", number, f"{out}/.bornfit", 0.2)

    def test_commands_that_run_lammps_stop_with_it(self) -> None:
        self.need_lammps()
        melting = {"structure": "Cu", "property": "melting_point", "target": 1358}
        self.write("melting.json", copper_recipe(targets=[melting]))
        for command, log in (
            (f"simulate expansion {COPPER} fcc:Cu --time 1000", "{out}/*.log"),
            (f"check {COPPER} fcc:Cu --anneal 300", "{out}/anneal-1/*.log"),
            ("fit melting.json", "tmp-{number}/bornfit-*/*.log"),
        ):
            for number in SIGNALS:
                with self.subTest(command, signal=number):
                    out = f"out-{command.split()[0]}-{number}"
                    after = log.format(out=out, number=number)
                    self.interrupt(f"{command} --out {out}", number, after, 0.6)

    def test_a_childs_child_that_ignores_signals_is_ended(self) -> None:
        self.write("deaf", "#!/bin/sh\ntrap '' INT TERM\nsleep 60 &\ntouch started\nwait\n").chmod(
            0o755)
        printed = self.interrupt(
            f"simulate anneal {COPPER} fcc:Cu --lammps ./deaf --out out", signal.SIGTERM,
            "out/started", 0.1)
        self.assertIn("Interrupted", printed)


if __name__ == "__main__":
    main()
