"""Whatever happens to a run, the same command again gives the bytes of an undisturbed one."""
import json
import os
import random
import shutil
import signal
import subprocess
import time
import unittest

import numpy as np

from support import ASHLAR, ROOT, ProgramTest, las_bytes, with_failing_writes

KILLS = int(os.environ.get("ASHLAR_KILLS", "30"))


class Resume(ProgramTest):
    def prepare(self, points=15000):
        """Sets the command, and notes what it gives when left alone."""
        scans = [self.synth(f"scan{i}.ply", points, "--seed", i, "--holes", 1) for i in range(3)]
        self.command = ["reconstruct", *scans, "-o", "mesh.ply", "--store", "store"]
        self.ashlar(*self.command)
        self.expected = self.read("mesh.ply")
        self.stages = len(self.stage_names())
        self.start_over()

    def start_over(self):
        shutil.rmtree(self.folder / "store")
        (self.folder / "mesh.ply").unlink()

    def stage_names(self):
        stages = self.folder / "store" / "stages"
        return os.listdir(stages) if stages.exists() else []

    def start(self, until_stage=0):
        run = subprocess.Popen([ASHLAR, *self.command], cwd=self.folder, text=True,
                               stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        self.addCleanup(run.communicate)
        self.addCleanup(run.kill)
        while run.poll() is None and len(self.stage_names()) < until_stage:
            time.sleep(0.0003)
        return run

    def finish(self, why=""):
        report = self.reconstruct(*self.command[1:])
        self.assertTrue(self.read("mesh.ply") == self.expected, why)
        return report

    def test_sigkill_in_any_stage_changes_no_byte(self):
        self.prepare()
        chance = random.Random(1)
        killed = 0
        for trial in range(KILLS):
            stage = trial * self.stages // (KILLS - 1)
            run = self.start(stage)
            time.sleep(chance.random() ** 3 * 0.02)
            run.kill()
            killed += run.wait() == -signal.SIGKILL
            if "mesh.ply" in self.names():
                self.assertTrue(self.read("mesh.ply") == self.expected, "a partial output")
            report = self.finish(f"killed in stage {stage}")
            self.assertGreaterEqual(report["tasks_reused"], stage - 12)
            self.assertEqual([name for name in self.names() if name.startswith(".")], [])
            self.ashlar("verify", "store")
            self.start_over()
        self.assertGreater(killed, 0.85 * KILLS)

    def test_signals_stop_the_run_with_status_75(self):
        self.prepare(60000)
        for stage, number in [(2, signal.SIGTERM), (9, signal.SIGINT), (18, signal.SIGUSR1)]:
            run = self.start(stage)
            run.send_signal(number)
            self.assertEqual(run.wait(60), 75)
            self.assertNotIn("mesh.ply", self.names())
            self.assertEqual(self.json("status", "store")["state"], "interrupted")
        self.assertGreater(self.finish()["tasks_reused"], 10)
        self.assertEqual(self.json("status", "store")["state"], "done")

    def test_a_second_run_waits_for_the_first_and_status_sees_both(self):
        self.prepare(60000)
        self.command += ["--report", "run.json"]
        first = self.start(10)
        first.send_signal(signal.SIGSTOP)
        status = self.json("status", "store")
        self.assertEqual((status["state"], status["points"]), ("running", 180000))
        self.assertEqual([process["pid"] for process in status["processes"]], [first.pid])
        self.assertIn("read", [stage["name"] for stage in status["stages"]])
        second = self.start()
        self.assertIn(f"waiting for process {first.pid}", second.stderr.readline())
        first.send_signal(signal.SIGCONT)
        self.assertEqual([first.wait(), second.wait()], [0, 0])
        self.assertTrue(self.read("mesh.ply") == self.expected)
        self.assertEqual(json.loads(self.read("run.json"))["tasks_run"], 0)

    def test_runs_started_together_without_a_store_all_succeed(self):
        self.prepare()
        self.command = self.command[:-2]
        runs = [self.start() for _ in range(3)]
        self.assertEqual([run.wait() for run in runs], [0, 0, 0])
        self.assertTrue(self.read("mesh.ply") == self.expected)
        self.assertNotIn("mesh.ply.ashlar", self.names())

    def test_the_lease_of_another_machine_lapses_with_its_heartbeat(self):
        self.prepare()
        self.finish()
        lease = self.folder / "store" / "ashlar-lease-0123456789abcdef.json"
        lease.write_text(json.dumps({"host": "node7", "pid": 1, "space": "elsewhere"}))
        run = self.start()
        self.assertIn("on node7", run.stderr.readline())
        os.utime(lease, (time.time() - 90,) * 2)
        self.assertEqual(run.wait(), 0)

    @with_failing_writes
    def test_any_failed_write_is_status_74(self):
        self.prepare()
        chance = random.Random(2)
        for trial in range(40):
            # Each attempt gets a little further, so the failures fall in stage after stage.
            env = {**os.environ, "LD_PRELOAD": os.environ["FAILING_DISK"],
                   "FAIL_AT": str(trial + 1 if trial < 5 else chance.randrange(5, 90))}
            done = self.ashlar(*self.command, status=74, env=env)
            self.assertIn("Input/output error", done.stderr)
            self.assertNotIn("mesh.ply", self.names())
            if len(self.stage_names()) >= self.stages - 3:
                break
        self.assertGreater(len(self.stage_names()), self.stages // 2)
        self.finish()

    @unittest.skipUnless(os.geteuid() == 0, "mounting a small disk needs root")
    @with_failing_writes
    def test_a_full_disk_is_status_74_until_there_is_room(self):
        self.prepare(60000)
        (self.folder / "store").mkdir()
        script = """
            mount -t tmpfs -o size=1M tmpfs store || exit 77
            "$@" 2>start.log; echo $?
            mount -o remount,size=100M store
            "$@" 2>middle.log >/dev/null &
            until ls -d store/stages/seed-* >/dev/null 2>&1; do sleep 0.01; done
            cat /dev/zero >store/ballast 2>/dev/null
            wait $!; echo $?
            rm store/ballast
            "$@" >/dev/null; echo $?
        """
        done = self.ashlar(*self.command,
                           before=["unshare", "--mount", "bash", "-c", script, "bash"])
        self.assertEqual(done.stdout.split(), ["74", "74", "0"], self.read("middle.log").decode())
        self.assertIn(b"the run needs about", self.read("start.log"))
        self.assertNotIn(b"Reading", self.read("start.log"))
        self.assertIn(b"No space left", self.read("middle.log"))
        self.assertTrue(self.read("mesh.ply") == self.expected)

    def test_damage_is_named_and_rebuilt_and_never_meshed(self):
        self.prepare()
        self.finish()
        chance = random.Random(3)
        shards = sorted((self.folder / "store" / "stages").glob("*/*.h5"))
        shards = sorted(shards, key=lambda path: -path.stat().st_size)[:8] + shards[:4]
        for trial, shard in enumerate(shards):
            content = bytearray(shard.read_bytes())
            at = chance.randrange(len(content))
            content[at] ^= 4
            shard.write_bytes(content[:at] if trial % 3 == 0 else content)
            named = self.ashlar("verify", "store", status=74).stdout.splitlines()
            self.assertEqual([line.split(":")[0] for line in named],
                             [str(shard.relative_to(self.folder))])
            self.finish(str(shard))
            self.ashlar("verify", "store")

    def test_damage_that_nobody_looked_for_is_caught_when_read(self):
        self.prepare()
        self.ashlar("ingest", *self.command[1:4], "--store", "store")
        shard, = (self.folder / "store" / "stages").glob("bucket-*/index.h5")
        content = bytearray(shard.read_bytes())
        content[len(content) // 2] ^= 1
        shard.write_bytes(content)
        self.folder.joinpath("scan1.ply").rename(self.folder / "away")
        refusal = self.ashlar("reconstruct", "store", "-o", "mesh.ply", status=74)
        self.assertIn("checksum", refusal.stderr)
        self.assertEqual(shard.read_bytes(), content)
        self.folder.joinpath("away").rename(self.folder / "scan1.ply")
        self.finish()
        shard, = [path for path in (self.folder / "store" / "stages").glob("bucket-*/index.h5")
                  if path != shard] or [shard]
        shard.write_bytes(content[:1000])
        again = self.ashlar("reconstruct", "store", "-o", "mesh.ply")
        self.assertIn("rebuilding", again.stderr)
        self.assertTrue(self.read("mesh.ply") == self.expected)

    def test_a_changed_input_is_never_mixed_with_old_results(self):
        self.prepare()
        self.finish()
        scan = self.folder / "scan1.ply"
        before = scan.stat()
        other = self.synth("other.ply", 15000, "--seed", 9, "--holes", 1)
        self.assertEqual(other.stat().st_size, before.st_size)
        scan.write_bytes(other.read_bytes())
        os.utime(scan, ns=(before.st_atime_ns, before.st_mtime_ns))
        self.ashlar(*self.command[:4], "-o", "fresh.ply")
        self.assertFalse(self.read("fresh.ply") == self.expected)
        self.expected = self.read("fresh.ply")
        self.assertEqual(self.finish()["tasks_reused"], 0)

    def test_a_finer_depth_reuses_the_coarser_levels(self):
        scan = self.synth("scan.ply", 200000)

        def cuts_after(depth, store):
            self.reconstruct(scan, "-o", store + ".ply", "--store", store, "--depth", depth)
            return {path.name for path in (self.folder / store / "stages").glob("label-*")}

        coarse = cuts_after(7, "store")
        both = cuts_after(8, "store")
        self.assertEqual(both, cuts_after(8, "fresh"))
        self.assertEqual(len(both - coarse), 1)
        self.assertTrue(self.read("store.ply") == self.read("fresh.ply"))

    def test_clean_keeps_the_points_the_mesh_and_other_peoples_files(self):
        self.prepare()
        self.finish()
        mine = self.folder / "store" / "ashlar-notes.json"
        mine.write_text("mine")
        before = self.json("status", "store")["bytes"]
        self.ashlar("clean", "store")
        self.assertLess(self.json("status", "store")["bytes"], 0.6 * before)
        self.ashlar("export", "store", "-o", "again.ply")
        self.assertTrue(self.read("again.ply") == self.expected)
        self.finish()
        self.ashlar("reconstruct", "store", "-o", "coarse.ply", "--depth", 5)
        (self.folder / "store").rename(self.folder / "mesh.ply.ashlar")
        self.ashlar(*self.command[:-2])
        self.assertEqual(os.listdir(self.folder / "mesh.ply.ashlar"), [mine.name])

    def test_a_dry_run_allows_enough_for_rough_terrain_in_any_format(self):
        chance = np.random.default_rng(1)
        plan = chance.uniform(0, 50, (20000, 2))
        points = np.c_[plan, np.sin(plan[:, 0]) * np.sin(plan[:, 1])]
        (self.folder / "scan.las").write_bytes(las_bytes(points, classes=2))
        for name in ("mesh.ply", "mesh.obj", "mesh.stl"):
            command = ["reconstruct", "scan.las", "-o", name, "--classes", 2, "--store", "store"]
            allowed = self.json(*command, "--dry-run")["output_disk_bytes"]
            self.ashlar(*command)
            self.assertTrue(0.2 < len(self.read(name)) / allowed < 1.2, name)

    def test_a_dry_run_writes_nothing_and_is_about_right(self):
        scan = self.synth("scan.ply", 300000)
        for options in [[], ["--voxel", 0.015]]:
            before = self.names()
            estimate = self.json("reconstruct", scan, "-o", "mesh.ply", "--dry-run", *options)
            self.assertEqual(self.names(), before)
            report = self.reconstruct(scan, "-o", "mesh.ply", "--store", "store", *options)
            self.assertEqual(estimate["points"], 300000)
            for key, actual in [("tasks", report["tasks_run"]),
                                ("output_disk_bytes", len(self.read("mesh.ply"))),
                                ("store_disk_bytes", self.json("status", "store")["bytes"])]:
                self.assertTrue(0.4 < estimate[key] / actual < 2.5, (key, estimate[key], actual))
            self.start_over()

    def test_a_version_1_store_opens_whole(self):
        shutil.unpack_archive(ROOT / "tests" / "data" / "store-version-1.tar.xz", self.folder)
        self.ashlar("verify", "store")
        info = self.json("info", "store")
        self.assertEqual((info["points"], info["normals"], info["colours"]), (1500, True, True))
        self.ashlar("export", "store", "-o", "kept.ply", "--bare")
        self.assertEqual(self.json("check", "kept.ply")["genus"], 0)
        self.assertTrue(self.read("kept.ply").split(b"end_header")[1] ==
                        self.read("mesh.ply").split(b"end_header")[1])
        report = self.reconstruct("store", "-o", "new.ply", "--voxel", 0.2)
        self.assertEqual((report["points"], report["genus"]), (1500, 0))

    def test_a_version_3_store_opens_whole_and_grows(self):
        shutil.unpack_archive(ROOT / "tests" / "data" / "store-version-3.tar.xz", self.folder)
        self.ashlar("verify", "store")
        self.ashlar("export", "store", "-o", "kept.ply", "--bare")
        self.assertTrue(self.read("kept.ply").split(b"end_header")[1] ==
                        self.read("mesh.ply").split(b"end_header")[1])
        kept = json.loads(self.read("store/ashlar-choices.json"))
        report = self.reconstruct("0.las", "1.las", "-o", "new.ply", "--store", "store")
        self.assertEqual((report["points"], report["voxel"], report["noise"], report["components"]),
                         (1200, kept["voxel"], kept["noise"], 1))
        self.ashlar("ingest", "0.las", "1.las", "--store", "fresh")
        for store in ("store", "fresh"):
            self.ashlar("export", store, "-o", f"{store}.ply", "--points")
        self.assertTrue(self.read("store.ply") == self.read("fresh.ply"))

    def test_a_version_2_store_opens_whole(self):
        shutil.unpack_archive(ROOT / "tests" / "data" / "store-version-2.tar.xz", self.folder)
        self.ashlar("verify", "store")
        self.assertEqual(self.json("info", "store")["points"], 2400)
        self.ashlar("export", "store", "-o", "kept.ply", "--bare", "--report", "kept.json")
        self.assertGreater(len(json.loads(self.read("kept.json"))["levels"]), 1)
        self.assertTrue(self.read("kept.ply").split(b"end_header")[1] ==
                        self.read("mesh.ply").split(b"end_header")[1])
        report = self.reconstruct("store", "-o", "new.ply", "--voxel", 0.1)
        self.assertEqual((report["points"], report["boundary_loops"]), (2400, 1))
