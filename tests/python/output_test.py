"""No command destroys an input, a user's file or an earlier result; and the exit codes of fit."""

import fcntl
import shlex
import shutil
from typing import Any

from command_line import COPPER, STORED, CommandLineTest, contents, copper_recipe, main

FRAME = """2
Properties=species:S:1:pos:R:3:forces:R:3 energy=-1
Cu 0 0 0 1 0 0
Cu 2.5 0 0 -1 0 0
"""
#: Each command that writes a folder, with a file that it writes there.
FOLDER_COMMANDS = {
    "fit recipe.json": "report.html",
    f"predict {COPPER} fcc:Cu": "prediction.json",
    f"check {COPPER} fcc:Cu": "report.html",
    f"compare {COPPER}": "comparison.json",
    f"export {COPPER} --format lammps": "potential.in",
    f"simulate anneal {COPPER} fcc:Cu --time 0.1 --equilibrate 0.1": "result.json",
}


class OutputTest(CommandLineTest):
    def setUp(self) -> None:
        super().setUp()
        self.write("recipe.json", copper_recipe())

    def assert_refused(self, arguments: str, reason: str) -> None:
        """It exits with 2 before any work, and changes nothing."""
        before = contents(self.folder)
        printed = self.shell(f"bornfit {arguments}", exits=2)
        self.assertIn(reason, printed)
        self.assertNotIn("evaluations", printed)
        self.assertEqual(contents(self.folder), before)


class Folders(OutputTest):
    def test_an_input_is_never_replaced(self) -> None:
        shutil.copy(COPPER, self.folder)
        self.write("refit.json", copper_recipe(potential="potential.json"))
        self.assert_refused("fit refit.json --out .", "potential.json: this is an input")
        self.assert_refused("export potential.json --format json --out .", "this is an input")

    def test_an_input_is_not_moved_aside_with_its_result(self) -> None:
        self.shell("bornfit fit recipe.json --out out && ln -s out link")
        self.write("refit.json", copper_recipe(potential="link/potential.json"))
        for command in ("fit refit.json", "predict out/potential.json fcc:Cu"):
            self.assert_refused(f"{command} --out out", "potential.json: this input is part of")
        self.shell("bornfit export out/potential.json --format gulp --out out")
        self.assertFalse((self.folder / "out/earlier-1").exists())

    def test_a_users_file_is_never_replaced(self) -> None:
        for number, (command, name) in enumerate(FOLDER_COMMANDS.items()):
            with self.subTest(command):
                self.write(f"{number}/{name}", "mine")
                self.assert_refused(f"{command} --out {number}", f"{name}: the output would")

    def test_an_edited_file_is_the_users(self) -> None:
        self.shell("bornfit fit recipe.json --out out && echo '# mine' >> out/lammps/potential.in")
        for option in ("", "--resume"):
            self.assert_refused(f"fit recipe.json --out out {option}", "has changed since")

    def test_an_unwritable_folder_is_found_first(self) -> None:
        for command in FOLDER_COMMANDS:
            self.assert_refused(f"{command} --out recipe.json/out", "cannot be written")
        self.write("out/lammps", "mine")
        self.assert_refused("fit recipe.json --out out", "cannot be written")

    def test_a_folder_in_use_is_refused(self) -> None:
        with open(self.write("out/.bornfit", "")) as held:
            fcntl.flock(held, fcntl.LOCK_EX)
            for command in FOLDER_COMMANDS:
                self.assert_refused(f"{command} --out out", "another run")

    def test_a_refused_job_leaves_the_earlier_result_in_place(self) -> None:
        self.shell(f"bornfit predict {COPPER} fcc:Cu --out out")
        self.assert_refused(f"predict {COPPER} fcc:Al --out out", "covers only Cu")
        self.assert_refused(f"predict {COPPER} fcc:Al --out new/deep", "covers only Cu")
        self.assertFalse((self.folder / "new").exists())

    def test_an_earlier_result_is_moved_aside_whole(self) -> None:
        """Without its list, a folder is as release 0.2 left it."""
        self.need_lammps()
        commands = [*FOLDER_COMMANDS, f"export {COPPER} --format gulp"]
        commands[1] += " --vacancy --cells 2 --equation-of-state"
        for number, command in enumerate(commands):
            with self.subTest(command):
                out = self.folder / str(number)
                mine = {name: b"mine" for name in ("notes.txt", "in.xyz", "lammps/log.lammps")}
                for name in mine:
                    self.write(f"{number}/{name}", "mine")
                self.shell(f"bornfit {command} --out {out}")
                for aside in ("earlier-1", "earlier-2"):
                    if aside == "earlier-2":
                        (out / ".bornfit").unlink()
                    before = contents(out)
                    self.assertIn(aside, self.shell(f"bornfit {command} --out {out}"))
                    moved = contents(out / aside)
                    for name, content in before.items():
                        if name in mine or name.startswith("earlier-"):
                            self.assertEqual((out / name).read_bytes(), content)
                        elif name != ".bornfit":
                            self.assertEqual(moved[name], content, name)
                    self.assertFalse(moved.keys() & mine.keys())

    def test_nothing_of_another_result_stays_beside_a_fit(self) -> None:
        self.shell("bornfit fit recipe.json --out alone")
        self.shell(f"bornfit predict {COPPER} fcc:Cu --out out")
        self.shell(f"bornfit export {COPPER} --format gulp --out out")
        self.shell("bornfit fit recipe.json --out out")
        self.shell("bornfit fit recipe.json --out out --resume")
        own = {name for name in contents(self.folder / "out") if not name.startswith("earlier-1/")}
        self.assertEqual(own, contents(self.folder / "alone").keys())

    def test_a_stored_fit_is_moved_aside(self) -> None:
        (self.folder / "out").mkdir()
        names = ("checkpoint.json", "potential.json", "result.json")
        for name in names:
            shutil.copy(STORED / name, self.folder / "out")
        self.shell("bornfit fit recipe.json --out out")
        for name in names:
            self.assertEqual(self.read(f"out/earlier-1/{name}"), self.read(str(STORED / name)))

    def test_resuming_a_stored_fit_keeps_the_finished_one_beside_it(self) -> None:
        (self.folder / "out").mkdir()
        for name in ("checkpoint.json", "potential.json", "result.json"):
            shutil.copy(STORED / name, self.folder / "out")
        shutil.copy(COPPER, self.folder / "out/best-so-far.json")
        self.shell(f"bornfit fit {STORED}/recipe.json --out out --resume")
        self.assertEqual(self.read("out/earlier-1/potential.json"), self.read(COPPER))
        self.assertFalse((self.folder / "out/best-so-far.json").exists())


class SingleFiles(OutputTest):
    COMMANDS = (
        "data frames.xyz --out",
        "convert frames.xyz",
        "build alloy frames.xyz --solutes Ni:50 --out",
    )

    def test_inputs_and_users_files_are_never_replaced(self) -> None:
        self.write("frames.xyz", FRAME)
        self.write("mine.xyz", "mine")
        self.shell("ln -s frames.xyz link.xyz")
        for command in self.COMMANDS:
            self.assert_refused(f"{command} ./frames.xyz", "this is an input")
            self.assert_refused(f"{command} link.xyz", "this is an input")
            self.assert_refused(f"{command} mine.xyz", "bornfit did not write")
            self.assert_refused(f"{command} mine.xyz/out.xyz", "cannot be written")

    def test_an_earlier_output_is_kept(self) -> None:
        self.shell("bornfit convert fcc:Cu out.xyz && bornfit convert fcc:Cu out.xyz")
        first = (self.folder / "out.xyz").read_text()
        self.assert_refused("convert out.xyz out.xyz --supercell 2", "this is an input")
        self.shell("bornfit convert fcc:Al out.xyz")
        self.assertEqual((self.folder / "#out.xyz.1#").read_text(), first)
        self.assertIn("Al", (self.folder / "out.xyz").read_text())
        self.shell("echo >> out.xyz")
        self.assert_refused("convert fcc:Ni out.xyz", "has changed since")


class ExitCodes(OutputTest):
    def write_recipe_with(self, term: dict[str, Any]) -> None:
        potential = self.read(COPPER)
        potential["terms"].append(term)
        self.write("recipe.json", copper_recipe(potential=potential))

    def test_a_failed_check_exits_with_1_and_travels_with_the_potential(self) -> None:
        self.write("cubic.json", copper_recipe(structures={"Cu": "sc:Cu:2.4"}, targets=[
            {"structure": "Cu", "property": "a", "target": 2.4}]))
        self.shell("bornfit fit cubic.json --out out", exits=1)
        self.assertFalse(self.read("out/potential.json")["verdict"]["passed"])
        self.assertIn("FAILED", (self.folder / "out/lammps/potential.in").read_text()[:300])
        self.assertIn("FAILED", self.shell("bornfit eval out/potential.json fcc:Cu"))

    def test_strict_needs_every_use(self) -> None:
        """A steep bond gives a bulk modulus that rises too fast for dynamics."""
        potential = self.read(COPPER)
        potential["terms"][0]["Cu-Cu"].update(gamma=5, depth=0.5, r0=2.56)
        potential["terms"][1]["embedding"]["Cu"]["A"] = 0.01
        self.shell("bornfit fit recipe.json --out out --strict")
        self.write("steep.json", copper_recipe(potential=potential))
        self.shell("bornfit fit steep.json --out out")
        verdict = self.read("out/potential.json")["verdict"]
        self.assertTrue(verdict["passed"])
        self.assertFalse(verdict["uses"]["dynamics"])
        self.shell("bornfit fit steep.json --out out --resume --strict", exits=1)

    def test_a_full_disk_exits_with_1(self) -> None:
        """The limit on a file's size lets through everything but the export's tables."""
        printed = self.shell("ulimit -f 400; bornfit fit recipe.json --out out", exits=1)
        self.assertIn("File too large", printed)
        self.assertTrue(self.read("out/potential.json")["verdict"]["passed"])
        self.assertFalse(list(self.folder.rglob(".bornfit-*")))
        self.shell("bornfit fit recipe.json --out out --resume")
        self.shell("bornfit convert fcc:Cu /dev/full --format xyz", exits=1)

    def test_a_refused_export_exits_with_1(self) -> None:
        ripple = "0.001 * sin(20000 * r) * exp(-50 * (r - 1.8)^2)"
        too_fine = {"form": "formula", "expression": ripple, "cutoff": 2.4}
        self.write_recipe_with({"type": "pair", "name": "ripple", "Cu-Cu": too_fine})
        self.shell("bornfit fit recipe.json --out out", exits=1)
        self.assertIn("not exported", self.read("out/result.json")["problems"][0])

    def test_a_model_without_a_lammps_style_gets_another_export(self) -> None:
        density = {"form": "exponential", "A": 10, "beta": 1.8, "cutoff": 3.3, "taper": "voter"}
        self.write_recipe_with({
            "type": "angular_eam", "embedding": {"Cu": {"form": "quadratic", "A": 0.001}},
            "density": {"Cu": density}, "angular": {"Cu": {"type": "stillinger_weber"}}})
        probe = self.shell("bornfit export jelinek-2012 --format kim --out kim; true")
        if "without its KIM" in probe:
            self.skipTest("this test needs the KIM API")
        self.assertIn("has no style", self.shell("bornfit fit recipe.json --out out"))
        self.assertIn("pair_style kim", (self.folder / "out/kim/potential.in").read_text())

    def test_the_next_command_can_be_pasted(self) -> None:
        out = "it's my $fit"
        printed = self.shell(f"bornfit fit recipe.json --out {shlex.quote(out)} 2>/dev/null")
        words = shlex.split(printed.split("Next: ")[1])
        self.assertEqual(words[:3], ["bornfit", "predict", f"{out}/potential.json"])

    def test_no_error_doubles_its_prefix(self) -> None:
        for name in ("metal", "alloy"):
            self.assertNotIn(f"{name}: {name}:", self.shell(f"bornfit fit {name}", exits=2))


if __name__ == "__main__":
    main()
