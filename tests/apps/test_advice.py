"""Options that do not go together are refused, with advice that works when it is followed."""
import itertools
import re
import subprocess

from examples import write_survey
from support import ASHLAR, ProgramTest

METHODS = ["crust", "sheet", "pu", "field", "carve"]
OPTIONS = [("--hole-size", "1"), ("--keep-hole", "0 0 1"), ("--surface", "open"),
           ("--surface", "closed"), ("--constraints", "sides.txt"), ("--votes", "2")]


def ways_to_follow(message, given):
    """The options that result from each alternative in the advice."""
    cause, advice = message.strip().split(";\n  ")
    named = re.findall(r"--[a-z-]+", cause)
    for way in advice.split(", or "):
        if way == "leave out one of the two":
            yield from (without(given, [flag]) for flag in named)
        elif way.startswith("leave"):
            yield without(given, named if "them" in way else re.findall(r"--[a-z-]+", way))
        else:
            words, *other_methods = way.split(" or ")
            changed = {**given, **dict(re.findall(r"(--[a-z-]+) (\w+)", words))}
            yield from [changed, *({**changed, "--method": name} for name in other_methods)]


def without(given, flags):
    return {flag: value for flag, value in given.items() if flag not in flags}


class Advice(ProgramTest):
    def refusal(self, given):
        words = [word for flag, value in given.items() for word in [flag, *value.split()]]
        done = subprocess.run([ASHLAR, "reconstruct", "scan.ply", "-o", "mesh.ply", "--dry-run",
                               *words], cwd=self.folder, capture_output=True, text=True)
        self.assertIn(done.returncode, (0, 2), done.stderr)
        return done.stderr if done.returncode else None

    def test_each_way_out_of_a_conflict_of_two_options_works(self):
        self.synth(points=1000)
        (self.folder / "sides.txt").write_text("0 0 0 outside\n")
        methods = [("--method", method) for method in METHODS]
        followed = 0
        for pair in [*itertools.combinations(OPTIONS, 2), *itertools.product(methods, OPTIONS)]:
            message = self.refusal(dict(pair))
            for way in ways_to_follow(message, dict(pair)) if message else ():
                self.assertIsNone(self.refusal(way), f"{pair} gave {message} and then {way}")
                followed += 1
        self.assertGreater(followed, 40)

    def test_the_options_on_holes_imply_an_open_surface(self):
        write_survey(self.folder / "survey.las")
        for holes, rims in [(["--hole-size", 0], 2), (["--hole-size", 12], 1),
                            (["--hole-size", 12, "--keep-hole", 0, 0, 0], 2),
                            (["--keep-hole", 0, 0, 0], 2)]:
            report = self.reconstruct("survey.las", "-o", "alone.ply", *holes)
            self.assertEqual(report["boundary_loops"], rims, holes)
            self.reconstruct("survey.las", "-o", "named.ply", *holes, "--method", "crust",
                             "--surface", "open")
            self.assertTrue(self.read("alone.ply") == self.read("named.ply"))
