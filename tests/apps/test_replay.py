"""The times of a run's tasks, and the model that replays them."""
import sys

from support import ROOT, ProgramTest

sys.path.insert(0, str(ROOT / "scripts"))
from benchmark.replay import Stage, read_timings  # noqa: E402


class Replay(ProgramTest):
    def test_the_timings_account_for_a_run_and_the_model_keeps_its_bounds(self):
        report = self.reconstruct(self.synth(), "-o", "mesh.ply", "--timings", "timings.jsonl",
                                  "--threads", 1, "--brick", 16)
        stages = read_timings(self.folder / "timings.jsonl")
        self.assertEqual({stage.name for stage in stages}, set(report["stages"]))
        self.assertEqual(sum(len(stage.tasks) for stage in stages if stage.name != "write"),
                         report["tasks_run"])
        for stage in stages:
            self.assertAlmostEqual(stage.on(1), stage.alone(), delta=1e-3)
            self.assertGreaterEqual(stage.on(64), max([stage.alone() / 64, *stage.tasks]))
        even = Stage("even", before=1, plan=0, tasks=[2] * 32, gathering=0, seal=1)
        self.assertEqual((even.on(8), even.on(16)), (10, 6))
        for announced, seconds in ((False, 4), (True, 3)):
            self.assertAlmostEqual(Stage("wide", 0, 1, [2] * 32, 0, 0, announced).on(32), seconds,
                                   delta=0.02)
