"""Collections, and runs spread over workers: by hand, and on a real Slurm."""
import csv
import os
import re
import subprocess
import tempfile
import time
import unittest

from slurm_cluster import SlurmCluster
from support import ASHLAR, ProgramTest

AWKWARD = "it's a \"path\" $HOME `id` %j; \\n"
POINTS = int(os.environ.get("ASHLAR_SITE_POINTS", "150000"))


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

    def test_each_knows_a_set_whose_files_were_only_touched(self):
        scans = [self.synth(f"{name}.ply", 5000) for name in "ab"]
        command = ["reconstruct", "--each", *scans, "-o", "out"]
        self.ashlar(*command)
        before = self.meshes()
        scans[0].chmod(0o400)
        self.synth("b.ply", 5000, "--seed", 7)
        self.ashlar(*command)
        self.assertEqual([self.meshes()[name] == before[name] for name in ("a.ply", "b.ply")],
                         [True, False])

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

    def submit_site(self, *options, points=POINTS, **more):
        """Meshes a site here, and then submits the same. Returns the seconds of the first."""
        (self.folder / AWKWARD).mkdir()
        self.ashlar("synth", "site", "-o", "site", "--points", points)
        local = self.reconstruct("site", "-o", "local.ply")["seconds"]
        self.store = f"{AWKWARD}/store"
        self.command = ["submit", "site", "-o", f"{AWKWARD}/mesh.ply", "--store", self.store,
                        "--memory", "512M", *options]
        self.submitted = time.monotonic()
        self.job, = self.ashlar(*self.command, **more).stdout.split()
        return local

    def logs(self):
        return [path.read_text() for path in (self.folder / self.store / "logs").glob("*.log")]

    def wait_for_stage(self, name):
        self.wait_for(lambda: list((self.folder / self.store).glob(f"stages/{name}-*")))

    def expect_the_local_mesh_from_one_array(self):
        self.drain()
        self.assertEqual(self.json("status", self.store)["state"], "done", self.logs())
        self.assertTrue(self.read(f"{AWKWARD}/mesh.ply") == self.read("local.ply"))
        arrays = self.cluster.run("squeue", "--noheader", "--states=all", "--format=%F").split()
        self.assertEqual(set(arrays), {self.job})

    def test_one_array_shares_a_site_whatever_the_users_variables(self):
        env = {**os.environ, "SQUEUE_PARTITION": "other", "SQUEUE_STATES": "completed",
               "SBATCH_WAIT": "1", "SBATCH_ARRAY_INX": "5", "SBATCH_TIMELIMIT": "17"}
        local = self.submit_site("--sbatch=--quiet", "--workers", 12, env=env)
        self.assertEqual(self.cluster.run("squeue", "-h", "-o", "%l").split()[0], "17:00")
        self.assertIn("still running", self.ashlar(*self.command, status=2, env=env).stderr)
        self.expect_the_local_mesh_from_one_array()
        print(f"{time.monotonic() - self.submitted:.1f} s on Slurm, {local:.1f} s here")
        counts = [int(n) for log in self.logs() for n in re.findall(r"ran (\d+) tasks", log)]
        self.assertEqual(sum(count > 0 for count in counts), 4, counts)

    def test_the_leader_is_killed_a_node_drained_and_a_worker_late(self):
        self.cluster.run("scontrol", "update", "node=node4", "state=drain", "reason=late")
        self.submit_site()
        self.wait_for_stage("planes")
        leader, = re.findall(r"process (\d+) on \S+ leads", "".join(self.logs()))
        self.cluster.run("kill", "-KILL", leader)
        self.cluster.run("scontrol", "update", "node=node4", "state=resume")
        self.wait_for_stage("distance")
        self.cluster.run("scontrol", "update", "node=node2", "state=drain", "reason=test")
        self.cluster.run("scontrol", "update", "node=node3", "state=down", "reason=test")
        self.expect_the_local_mesh_from_one_array()
        self.assertGreater(sum("leads" in log for log in self.logs()), 1)
        self.assertEqual(sum("exit status 137" in log for log in self.logs()), 1)

    def test_workers_that_are_warned_of_the_time_limit_requeue_themselves(self):
        self.submit_site()
        self.wait_for_stage("planes")
        self.cluster.run("scancel", "--batch", "--signal=USR1", self.job)
        self.expect_the_local_mesh_from_one_array()
        self.assertTrue(any("exit status 75" in log and "restart 1" in log for log in self.logs()))

    @unittest.skipUnless("ASHLAR_SITE_POINTS" in os.environ, "takes minutes")
    def test_a_time_limit_shorter_than_the_run(self):
        self.submit_site("--sbatch=--time=1")
        self.expect_the_local_mesh_from_one_array()
        self.assertTrue(any("restart 1" in log for log in self.logs()))

    def test_cancel_ends_the_array_and_submit_goes_on(self):
        self.submit_site("--workers", 6, points=40000)
        self.wait_for_stage("sums")
        self.ashlar("cancel", self.store)
        self.drain()
        self.assertEqual(self.json("status", self.store)["state"], "cancelled")
        self.ashlar(*self.command)
        self.drain()
        self.assertTrue(self.read(f"{AWKWARD}/mesh.ply") == self.read("local.ply"))
        self.assertEqual(self.ashlar(*self.command).stdout, "", "there was nothing left to submit")

    def test_a_failure_shows_with_its_log_and_leaves_nothing_pending(self):
        scans = [self.synth(f"{i}.xyz", 9000, "--seed", i) for i in range(3)]
        sound = scans[1].read_text()
        scans[1].write_text(sound + "1 oops 3\n")
        command = ["submit", *scans, "-o", "mesh.ply"]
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
