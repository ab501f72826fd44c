"""Workers that stay, started by hand: whatever befalls them, the bytes are those of a local run."""
import errno
import os
import random
import re
import shutil
import signal
import subprocess
import time

from support import ASHLAR, ProgramTest, with_failing_writes

KILLS = int(os.environ.get("ASHLAR_KILLS", "40"))


def fault(call, code, text, first=1, count=1):
    return {**os.environ, "LD_PRELOAD": os.environ["FAULTY_FILES"],
            "FAULT": f"{call} {code} {first} {count} {text}"}


class CrewTest(ProgramTest):
    def prepare(self, *options, points=30000, output="mesh.ply"):
        self.scans = [self.synth(f"{i}.ply", points, "--seed", i) for i in range(3)]
        self.job = [*self.scans, *options, *([] if "--brick" in options else ["--brick", 16])]
        self.output = output
        self.ashlar("reconstruct", *self.job, "-o", "local-" + output)

    def plan(self, *options):
        planned = self.ashlar("submit", *self.job, "-o", self.output, "--plan-only", *options)
        self.store = self.folder / planned.stdout.strip()

    def start(self, *options, **more):
        worker = subprocess.Popen([ASHLAR, "work", self.store, "--threads", "1", *options],
                                  text=True, stderr=subprocess.PIPE, **more)
        self.addCleanup(worker.stderr.close)
        self.addCleanup(worker.wait)
        self.addCleanup(worker.kill)
        return worker

    def wait_for(self, pattern):
        deadline = time.monotonic() + 100
        while not (found := list(self.store.glob(pattern))):
            self.assertLess(time.monotonic(), deadline, pattern)
            time.sleep(0.001)
        return found

    def finish(self, *workers):
        """Returns their logs."""
        logs = [worker.communicate(timeout=200)[1] for worker in workers]
        self.assertEqual([worker.returncode for worker in workers], [0] * len(workers), logs)
        self.expect_the_local_mesh()
        return logs

    def expect_the_local_mesh(self):
        self.assertTrue(self.read(self.output) == self.read("local-" + self.output))


class Crew(CrewTest):
    def test_workers_share_every_large_stage_and_leave_nothing_behind(self):
        self.prepare("--voxel", 0.008, "--brick", 64, points=150000, output="mesh.stl")
        self.plan("--report", "report.json")
        logs = self.finish(*[self.start() for _ in range(3)])
        self.assertEqual(sum("leads" in log for log in logs), 1)
        self.assertTrue(all(int(re.search(r"ran (\d+) tasks", log)[1]) > 5 for log in logs), logs)
        self.assertGreater(len(self.read("mesh.stl")), 16 << 20, "it was written in stretches")
        self.assertEqual(self.names(), ["0.ply", "1.ply", "2.ply", "local-mesh.stl", "mesh.stl",
                                        "report.json"])
        self.finish(self.start())

    def test_workers_share_the_writing_of_tiles(self):
        self.prepare("--tiles", "ply", "--tile-faces", 2000, output="tiles")
        self.plan()
        workers = [self.start() for _ in range(3)]
        self.assertEqual([worker.wait() for worker in workers], [0] * 3)
        tiles, local = ({path.name: path.read_bytes() for path in (self.folder / name).iterdir()}
                        for name in ("tiles", "local-tiles"))
        self.assertTrue(tiles == local and len(tiles) > 20)

    def test_kills_at_random_instants_change_no_byte(self):
        self.prepare()
        chance = random.Random(4)
        kills, stages, pause = 0, 0, 0.1
        while kills < KILLS:
            self.plan(*chance.choice([[], ["--store", "store"]]))
            workers = [self.start() for _ in range(3)]
            while self.output not in self.names():
                # Longer while no stage ends, or a long task would never be left in peace.
                seen, stages = stages, len(list(self.store.glob("stages/*")))
                pause = 0.1 if stages != seen else 1.4 * pause
                time.sleep(chance.random() * pause)
                victim = chance.randrange(len(workers))
                workers[victim].kill()
                log = workers[victim].communicate()[1]
                self.assertIn(workers[victim].returncode, [0, -signal.SIGKILL], log)
                kills += workers[victim].returncode != 0
                workers[victim] = self.start()
            self.finish(*workers)
            if self.store.name == "store":
                self.ashlar("verify", self.store)
            self.assertEqual([name for name in self.names() if name.startswith(".")], [])
            (self.folder / self.output).unlink()
            shutil.rmtree(self.store, ignore_errors=True)

    def test_a_stragglers_task_is_done_again_and_its_return_does_no_harm(self):
        self.prepare("--voxel", 0.015)
        self.plan("--store", "store")
        leader = self.start()
        self.wait_for("crew/claim-*")
        straggler = self.start()
        name = None
        while not name:
            straggler.send_signal(signal.SIGCONT)
            self.assertIsNone(leader.poll(), "the straggler never held a task")
            time.sleep(0.01)
            straggler.send_signal(signal.SIGSTOP)
            name = self.held_task(straggler.pid)
        self.finish(leader)
        straggler.send_signal(signal.SIGCONT)
        self.finish(straggler)
        self.ashlar("verify", "store")

    def held_task(self, pid):
        """The shard that a stopped process is writing."""
        os.waitpid(pid, os.WUNTRACED)
        files = [os.readlink(f"/proc/{pid}/fd/{n}") for n in os.listdir(f"/proc/{pid}/fd")]
        return next((name for name in files if "/.task-" in name), None)

    def test_a_silent_leader_is_replaced_and_gives_way_when_it_wakes(self):
        self.prepare("--voxel", 0.015)
        self.plan("--store", "store")
        first = self.start()
        self.wait_for("stages/band-*")
        first.send_signal(signal.SIGSTOP)
        lease, = self.store.glob("ashlar-lease-*")
        os.utime(lease, (time.time() - 90,) * 2)
        second = self.start()
        self.wait_for("crew/claim*0.1")
        time.sleep(1.1)
        first.send_signal(signal.SIGCONT)
        self.assertIn("leads", self.finish(first, second)[1])

    def test_an_idle_worker_leaves_and_cancel_stops_the_rest(self):
        self.prepare("--voxel", 0.015)
        self.plan("--store", "store")
        leader = self.start()
        self.wait_for("stages/sums-*")
        leader.send_signal(signal.SIGSTOP)
        self.assertIn("no work for", self.ashlar("work", self.store, "--idle", 0.3).stderr)
        waiting = self.start()
        self.wait_for("crew/left-*")
        cancel = subprocess.Popen([ASHLAR, "cancel", self.store], stdout=subprocess.DEVNULL)
        self.assertEqual(waiting.wait(60), 75)
        leader.send_signal(signal.SIGCONT)
        self.assertEqual([leader.wait(60), cancel.wait(60)], [75, 0])
        self.assertEqual(self.json("status", self.store)["state"], "cancelled")
        self.ashlar("work", self.store, "--advance", status=75)
        self.plan("--store", "store")
        self.finish(self.start())

    def test_bad_input_ends_all_workers_with_its_message(self):
        self.job, self.output = [self.synth(f"{i}.xyz", 9000) for i in range(6)], "mesh.ply"
        self.job[4].write_text(self.job[4].read_text() + "1 oops 3\n")
        self.plan()
        workers = [self.start() for _ in range(3)]
        for worker in workers:
            self.assertIn("4.xyz: line 9001", worker.communicate()[1])
            self.assertEqual(worker.returncode, 65)
        self.assertEqual(len(self.json("status", self.store)["failures"]), 1)


@with_failing_writes
class FileSystem(CrewTest):
    def test_a_passing_error_fails_no_worker(self):
        self.prepare(points=8000)
        chance = random.Random(5)
        for trial in range(12):
            self.plan("--store", "store")
            call = ["open", "stat", "rename"][trial % 3]
            env = fault(call, chance.choice([errno.ESTALE, errno.EIO]), self.folder,
                        chance.randrange(1, 60 if call == "rename" else 300))
            logs = self.finish(*[self.start(env=env) for _ in range(1 + trial % 2)])
            self.assertEqual(self.json("status", "store")["failures"], [], logs)
            shutil.rmtree(self.store)

    def test_a_call_that_succeeds_and_reports_an_error_does_no_harm(self):
        self.prepare(points=8000)
        for call, code in [("renamed", errno.ENOENT), ("linked", errno.EEXIST)]:
            self.plan("--store", call)
            log, = self.finish(self.start("--idle", "5", env=fault(call, code, "/", count=10**6)))
            self.assertIn("leads", log)
            (self.folder / self.output).unlink()

    def test_a_node_whose_file_system_stays_broken_leaves_the_job_to_the_others(self):
        self.prepare(points=8000)
        self.plan("--store", "store")
        stage = self.ashlar("work", self.store, "--advance", "--threads", 1).stdout.split()[0]
        env = fault("create", errno.EIO, "/.task-", count=10**6)
        staying, share = self.start(env=env), self.start("--stage", stage, env=env)
        self.assertEqual([staying.wait(), share.wait()], [74, 74])
        self.assertEqual(self.json("status", "store")["state"], "failed")
        self.ashlar("work", self.store, "--stage", stage)
        self.ashlar("work", self.store, "--advance")
        self.finish(self.start())
        self.assertEqual(self.json("status", "store")["failures"], [])

    def test_a_failed_stat_is_no_changed_input(self):
        scan = self.synth(points=3000)
        messages = set()
        for first in range(1, 40, 2):
            done = subprocess.run([ASHLAR, "ingest", scan, "--store", f"store{first}"], text=True,
                                  env=fault("stat", errno.EIO, "scan.ply", first, 10**6),
                                  cwd=self.folder, capture_output=True)
            self.assertIn(done.returncode, [0, 74], done.stderr)
            messages.add("cannot look at the file" in done.stderr)
        self.assertIn(True, messages)

    def test_status_says_why_when_the_store_takes_no_writes(self):
        self.prepare(points=8000)
        self.plan("--store", "store")
        spent = fault("create", errno.EDQUOT, "/store/", first=12, count=10**6)
        self.ashlar("work", self.store, status=74, env=spent)
        status = self.json("status", "store", env=fault("create", errno.EROFS, "store/"))
        self.assertEqual(status["state"], "failed")
        self.assertIn("quota exceeded", status["failures"][0]["message"])
        self.assertIn("Read-only", status["store_error"])

    def test_the_estimate_sees_quotas(self):
        scan = self.synth(points=100000)
        for tool in ("quota", "lfs"):
            (self.folder / tool).write_text(
                '#!/bin/sh\necho "Filesystem blocks quota limit"\n'
                f'echo "$(findmnt -no TARGET -T {self.folder} | tail -n 1) 900* 500 1000 0"\n')
            (self.folder / tool).chmod(0o755)
        env = {**os.environ, "LD_PRELOAD": os.environ["FAULTY_FILES"],
               "PATH": f"{self.folder}:{os.defpath}"}
        for quota in [{"QUOTA_BLOCKS": "100"}, {"FILE_SYSTEM": "0x6969"},
                      {"FILE_SYSTEM": "0x0bd00bd0"}]:
            done = self.ashlar("reconstruct", scan, "-o", "mesh.ply", env=env | quota, status=74)
            self.assertRegex(done.stderr, r"100(\.0)? KiB is free")

    def test_what_nfs_leaves_of_deleted_files_blocks_nothing(self):
        scan = self.synth(points=5000)
        for name in ["logs/.nfs01", "stages/fit-0123456789abcdef/.nfs02", ".nfs03"]:
            (self.folder / "tiles.ashlar" / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / "tiles.ashlar" / name).touch()
        for _ in range(2):
            self.ashlar("reconstruct", scan, "-o", "tiles", "--tiles", "ply")
            (self.folder / "tiles" / ".nfs04").touch()
        (self.folder / "tiles.ashlar" / "logs" / "mine.txt").touch()
        self.ashlar("reconstruct", scan, "-o", "tiles", "--tiles", "ply", status=2)


class Content(CrewTest):
    def touch_all(self):
        """A chmod, a hard link, and a restore."""
        self.scans[0].chmod(0o600)
        os.link(self.scans[1], self.folder / f"link{time.time_ns()}")
        shutil.copy(self.scans[2], self.folder / "tape")
        (self.folder / "tape").rename(self.scans[2])

    def test_the_same_content_redoes_nothing_and_other_content_leaves_nothing(self):
        self.prepare()
        command = [*self.job, "-o", "mesh.ply", "--store", "store"]
        self.reconstruct(*command)
        before = self.json("status", "store")
        self.touch_all()
        self.assertEqual(list(self.reconstruct(*command)["stages"])[0], "digest")
        self.assertEqual(self.reconstruct(*command)["tasks_run"], 0)
        changed = {stage["id"] for stage in before["stages"]} ^ {
            stage["id"] for stage in self.json("status", "store")["stages"]}
        self.assertEqual({name.split("-")[0] for name in changed}, {"digest"})
        self.synth("1.ply", 30000, "--seed", 8)
        self.reconstruct(*command)
        self.assertLess(self.json("status", "store")["bytes"], 1.2 * before["bytes"])

    def test_a_running_job_outlasts_touching_but_not_a_change(self):
        self.prepare()
        for changed in [False, True]:
            self.plan("--store", f"store{changed}")
            self.touch_all()
            while not (stage := self.ashlar("work", self.store, "--advance", "--threads",
                                            1).stdout).startswith("read"):
                self.ashlar("work", self.store, "--stage", stage.split()[0])
            self.touch_all()
            if not changed:
                self.finish(self.start(), self.start())
                continue
            times = self.scans[0].stat()
            self.scans[0].write_bytes(self.scans[0].read_bytes()[:-4] + bytes(4))
            os.utime(self.scans[0], ns=(times.st_atime_ns, times.st_mtime_ns))
            self.assertIn("has changed", self.ashlar("work", self.store, status=65).stderr)
