"""Collections, and runs spread over workers: by hand, and on a real Slurm."""
import csv
import subprocess
import tempfile
import time
import unittest

from slurm_cluster import SlurmCluster
from support import ASHLAR, SHARED, ProgramTest

AWKWARD = "it's a \"path\" $HOME `id` %j; \\n"


class Collections(ProgramTest):
    def make_archive(self):
        for name in ["archive/a", "archive/b"]:
            (self.folder / name).mkdir(parents=True)
        for seed, name in enumerate(["a/1.ply", "a/2.ply", "b/1.ply", "=c.xyz", "d.ply", "e.ply"]):
            self.synth("archive/" + name, 8000, "--seed", seed)
        (self.folder / "archive" / "README").write_text("Five scan sets.\n")
        self.sound = self.read("archive/d.ply")
        (self.folder / "archive" / "d.ply").write_bytes(self.sound[:5000])

    def summary(self):
        with open(self.folder / "out" / "summary.tsv", newline="") as table:
            return {row["set"]: row for row in csv.DictReader(table, delimiter="\t")}

    def meshes(self):
        return {path.name: path.stat().st_mtime_ns for path in self.folder.glob("out/*.ply")}

    def expect_all_but_the_damaged(self):
        self.assertEqual(sorted(self.meshes()), ["=c.ply", "a.ply", "b.ply", "e.ply"])
        summary = self.summary()
        self.assertEqual({name: row["state"] for name, row in summary.items()},
                         {"'=c": "done", "a": "done", "b": "done", "d": "failed", "e": "done"})
        self.assertRegex(summary["d"]["message"], r"d\.ply: byte 5000")
        self.assertEqual((summary["a"]["points"], summary["a"]["genus"]), ("16000", "1"))


class Local(Collections):
    def test_each_isolates_a_failure_and_redoes_only_what_changed(self):
        self.make_archive()
        command = ["reconstruct", "--each", "archive", "-o", "out"]
        self.ashlar(*command, status=65)
        self.expect_all_but_the_damaged()
        before = self.meshes()
        (self.folder / "archive" / "d.ply").write_bytes(self.sound)
        self.synth("archive/b/2.ply", 3000)
        self.ashlar(*command)
        changed = [name for name, when in self.meshes().items() if before.get(name) != when]
        self.assertEqual(sorted(changed), ["b.ply", "d.ply"])
        self.assertEqual(self.json("status", "out")["sets"], {"done": 5})

    def test_each_writes_tiles_and_redoes_a_folder_that_lost_one(self):
        scans = [self.synth(f"{name}.ply", 5000) for name in "ab"]
        command = ["reconstruct", "--each", *scans, "-o", "out", "--tiles", "ply"]
        self.ashlar(*command)
        kept, lost = (self.folder / "out" / f"{name}.tiles" / "tile_00000.ply" for name in "ab")
        written = kept.stat().st_mtime_ns
        lost.unlink()
        self.ashlar(*command)
        self.assertEqual((kept.stat().st_mtime_ns, lost.exists()), (written, True))

    def test_any_scheduler_can_drive_the_work(self):
        scans = [self.synth(f"{i}.ply", 40000, "--seed", i) for i in range(4)]
        self.ashlar("reconstruct", *scans, "-o", "local.ply")
        store = self.ashlar("submit", *scans, "-o", "mesh.ply", "--plan-only").stdout.strip()
        shared = []
        while line := self.ashlar("work", store, "--advance", "--threads", 1).stdout:
            stage = line.split()[0]
            # The first time round shares go missing, and the stage must come up again.
            shares = [2, 0, 1] if shared else [2]
            shared.append(stage.rsplit("-", 1)[0])
            workers = [subprocess.Popen([ASHLAR, "work", store, "--stage", stage, "--share",
                                         f"{share}/3"], stderr=subprocess.DEVNULL)
                       for share in shares]
            self.assertEqual([worker.wait() for worker in workers], [0] * len(shares))
        self.assertEqual(shared[:2], ["read", "read"])
        self.assertLess({"cut", "fit"}, set(shared))
        self.assertTrue(self.read("mesh.ply") == self.read("local.ply"))
        self.assertNotIn("mesh.ply.ashlar", self.names())


@unittest.skipIf(SlurmCluster.unavailable(), SlurmCluster.unavailable())
class Slurm(Collections):
    def setUp(self):
        super().setUp()
        home = self.enterContext(tempfile.TemporaryDirectory(prefix="slurm-"))
        self.cluster = self.enterContext(SlurmCluster(home))

    def ashlar(self, *arguments, **options):
        return super().ashlar(*arguments, before=self.cluster.prefix, **options)

    def wait_for(self, condition):
        deadline = time.monotonic() + 500
        while not (result := condition()):
            self.assertLess(time.monotonic(), deadline, self.cluster.queue())
            time.sleep(0.05)
        return result

    def drain(self):
        self.wait_for(lambda: not self.cluster.queue())

    def survives_a_kill(self, *job):
        (self.folder / AWKWARD).mkdir()
        self.ashlar("reconstruct", *job, "-o", "local.ply")
        store = f"{AWKWARD}/store"
        command = ["submit", *job, "-o", f"{AWKWARD}/mesh.ply", "--store", store, "--workers", 4,
                   "--memory", "512M", "--sbatch=--time=20"]
        self.ashlar(*command)
        self.assertIn("still running", self.ashlar(*command, status=2).stderr)
        # Looped on the cluster's side, since a worker's share may last only a moment.
        self.cluster.run("bash", "-c", "until pkill -KILL -n -f '^[^ ]*ashlar work .* --share 1/4';"
                         " do sleep 0.005; done")
        self.drain()
        self.assertEqual(self.json("status", store)["state"], "done")
        self.assertTrue(self.read(f"{AWKWARD}/mesh.ply") == self.read("local.ply"))
        logs = [path.read_text() for path in (self.folder / store / "logs").glob("*_*.log")]
        self.assertEqual(sum("exit status 137" in log and "restart 1" in log for log in logs), 1)
        self.assertGreater(len(logs), 12)
        self.assertEqual(self.ashlar(*command).stdout, "", "there was nothing left to submit")

    @unittest.skipUnless(SHARED.exists(), "needs ../shared/data")
    def test_the_bunny_with_a_killed_worker_equals_the_local_run(self):
        self.survives_a_kill(SHARED / "stanford" / "bunny" / "bun.conf", "--voxel", 0.00075)

    def test_a_torus_with_a_killed_worker_equals_the_local_run(self):
        scans = [self.synth(f"{i} $x.ply", 100000, "--seed", i) for i in range(4)]
        self.survives_a_kill(*scans, "--voxel", 0.03)

    def test_a_failure_shows_with_its_log_and_leaves_nothing_pending(self):
        scans = [self.synth(f"{i}.xyz", 9000, "--seed", i) for i in range(3)]
        sound = scans[1].read_text()
        scans[1].write_text(sound + "1 oops 3\n")
        command = ["submit", *scans, "-o", "mesh.ply", "--threads", 4]
        refusal = self.ashlar(*command, "--sbatch=--partition=none", status=2)
        self.assertIn("partition", refusal.stderr)
        self.ashlar(*command)
        self.drain()
        status = self.json("status", "mesh.ply.ashlar")
        failure, = status["failures"]
        self.assertEqual((status["state"], failure["status"]), ("failed", 65))
        self.assertIn(b"1.xyz: line 9001", self.read(failure["log"]))
        self.assertIn(failure["log"], self.ashlar("status", "mesh.ply.ashlar").stdout)
        scans[1].write_text(sound)
        self.ashlar(*command)
        self.drain()
        self.assertEqual(self.names(), ["0.xyz", "1.xyz", "2.xyz", "mesh.ply"])

    def test_a_collection_is_shared_out_by_set(self):
        self.make_archive()
        self.ashlar("submit", "--each", "archive", "-o", "out", "--workers", 3)
        self.drain()
        self.expect_all_but_the_damaged()
        self.assertEqual(self.json("status", "out")["sets"], {"done": 4, "failed": 1})
