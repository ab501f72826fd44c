"""The program built with one more method, tests/toy/toy_method.cpp, which nothing else knows."""
import json
import os
from unittest import mock

from support import ProgramTest


class ToyMethod(ProgramTest):
    def setUp(self):
        super().setUp()
        self.enterContext(mock.patch("support.ASHLAR", os.environ["ASHLAR_WITH_TOY"]))

    def test_the_program_describes_it(self):
        self.assertIn("toy", self.ashlar("methods").stdout.split())
        text = self.ashlar("reconstruct", "--help").stdout
        self.assertIn("toy (tests)", text)
        self.assertRegex(text, r"--toy-doublings .*=1\s+toy: how often")
        self.assertIn(r"\-\-toy\-doublings", self.ashlar("manual").stdout)
        self.assertRegex(self.ashlar("completion", "bash").stdout, r"--method\) .* toy")

    def test_its_option_comes_from_the_line_or_a_file(self):
        job = [self.synth(), "-o", "mesh.ply", "--voxel", 0.02]
        self.assertEqual(self.reconstruct(*job, "--method", "toy")["voxel"], 0.04)
        (self.folder / "job.conf").write_text("toy_doublings = 2")
        report = self.reconstruct(*job, "--config", "job.conf")
        self.assertEqual((report["method"], report["voxel"]), ("toy", 0.08))
        self.assertIn("crust takes no --toy-doublings", self.ashlar(
            "reconstruct", *job, "--method", "crust", "--toy-doublings", 2, status=2).stderr)
        self.ashlar("reconstruct", *job, "--toy-doublings", 4, status=2)

    def test_its_option_reaches_a_worker(self):
        self.ashlar("submit", self.synth(), "-o", "mesh.ply", "--voxel", 0.02, "--store", "store",
                    "--report", "report.json", "--toy-doublings", 2, "--plan-only")
        while stage := self.ashlar("work", "store", "--advance").stdout.split():
            self.ashlar("work", "store", "--stage", stage[0])
        self.assertEqual(json.loads(self.read("report.json"))["voxel"], 0.08)
