"""What a busy Slurm does, played by stand-ins for its commands."""
import json
import os
import signal
import subprocess
import time

from support import ASHLAR, ProgramTest

# Each call is logged, and takes the next of its answers: a status, a text, and whether sbatch
# queues the job all the same. After the last it does what Slurm would.
STAND_IN = """#!/usr/bin/python3
import json, os, pathlib, sys
home, name = os.path.split(sys.argv[0])
home = pathlib.Path(home)
with open(home / "calls", "a") as calls:
    print(json.dumps([name, sys.argv[1:], dict(os.environ)]), file=calls)
number = (home / "calls").read_text().count('["' + name)
answers = json.loads((home / "answers").read_text()).get(name, [])
usual = {"sbatch": "77", "squeue": (home / "queue").read_text()}.get(name, "")
status, text, queued = answers[number - 1] if number <= len(answers) else (0, usual, True)
if name == "sbatch" and queued:
    (home / "queue").write_text("77\\t(null)\\t" + sys.argv[1].split("=")[1] + "\\tscript")
if name == "scancel":
    (home / "queue").write_text("")
print(text)
sys.exit(status)
"""
TIMEOUT = "error: Socket timed out on send/recv operation"


class Faults(ProgramTest):
    def setUp(self):
        super().setUp()
        self.bin = self.folder / "bin"
        self.bin.mkdir()
        for name in ["sbatch", "squeue", "scancel", "scontrol"]:
            (self.bin / name).write_text(STAND_IN)
            (self.bin / name).chmod(0o755)
        # The job script's pauses.
        (self.bin / "sleep").symlink_to("/bin/true")
        (self.bin / "queue").touch()
        self.env = {**os.environ, "PATH": f"{self.bin}:{os.defpath}"}
        self.answer()
        self.synth(points=5000)

    def answer(self, **answers):
        (self.bin / "answers").write_text(json.dumps(answers))
        (self.bin / "calls").write_text("")

    def calls(self, name):
        """The arguments and the environment of each."""
        rows = map(json.loads, (self.bin / "calls").read_text().splitlines())
        return [row[1:] for row in rows if row[0] == name]

    def ashlar(self, *arguments, **options):
        return super().ashlar(*arguments, env=self.env, **options)

    def submit(self, *options, **more):
        return self.ashlar("submit", "scan.ply", "-o", "mesh.ply", "--store", "store", *options,
                           **more)

    def job(self, *command, restarts=0):
        """Runs the script of the last submission as Slurm would."""
        words = self.calls("sbatch")[-1][0]
        script = words[words.index("--parsable") + 1:]
        env = {**self.env, "SLURM_JOB_ID": "78", "SLURM_ARRAY_JOB_ID": "77",
               "SLURM_ARRAY_TASK_ID": "1", "SLURM_RESTART_COUNT": str(restarts)}
        return subprocess.Popen(["bash", *(script[:2] + list(command) if command else script)],
                                env=env, stderr=subprocess.DEVNULL)

    def test_a_job_that_was_queued_despite_a_timeout_is_found(self):
        self.answer(sbatch=[(1, TIMEOUT, True)], squeue=[(1, TIMEOUT, False)])
        self.assertEqual(self.submit().stdout, "77\n")
        self.assertEqual(len(self.calls("sbatch")), 1)

    def test_a_failed_sbatch_is_tried_again(self):
        self.answer(sbatch=[(1, TIMEOUT, False), (1, "error: Unable to contact slurm", False)])
        self.assertEqual(self.submit().stdout, "77\n")
        self.assertEqual(len(self.calls("sbatch")), 3)

    def test_a_limit_makes_the_array_smaller(self):
        self.answer(sbatch=[(1, "error: Invalid job array specification", False),
                            (1, "error: QOSMaxSubmitJobPerUserLimit", False)])
        self.submit("--workers", 2000)
        self.assertEqual([word for words, _ in self.calls("sbatch") for word in words
                          if word.startswith("--array")],
                         ["--array=0-1999", "--array=0-999", "--array=0-499"])

    def test_a_refusal_by_policy_makes_the_array_smaller_only_if_that_can_help(self):
        policy = ("sbatch: error: Batch job submission failed: Job violates accounting/QOS policy "
                  "(job submit limit, user's size and/or time limits)")
        named = "sbatch: error: QOSMaxWallDurationPerJobLimit\n" + policy
        for answers in ([named], [policy, policy]):
            self.answer(sbatch=[(1, text, False) for text in answers])
            said = self.submit("--workers", 32, status=2).stderr
            self.assertIn(answers[0].splitlines()[0], said)
            self.assertEqual((len(self.calls("sbatch")), "asking for" in said),
                             (len(answers), False))
        self.answer(sbatch=[(1, policy, False), (0, "Job 76 to start at noon", False)])
        self.submit("--workers", 32)
        self.assertEqual([("--test-only" in words, "--array=0-15" in words)
                          for words, _ in self.calls("sbatch")[1:]], [(True, False), (False, True)])

    def test_restarts_at_the_time_limit_are_no_faults(self):
        self.submit()
        warned = 'trap "exit 75" USR1; /bin/sleep 0.2; kill -USR1 $PPID; /bin/sleep 0.5'
        killed = "echo $ASHLAR_FAULTS >>counted; kill -KILL $$"
        for restarts, code in enumerate([warned] * 3 + [killed] * 3):
            self.job("sh", "-c", f"cd '{self.folder}'; {code}", restarts=restarts).wait()
        self.assertEqual(self.read("counted").split(), [b"0", b"1", b"2"])
        self.assertEqual(len(self.calls("scontrol")), 5)

    def test_a_failed_squeue_is_not_an_empty_queue(self):
        self.ashlar("ingest", "scan.ply", "--store", "store")
        self.submit()
        self.answer(squeue=[(1, TIMEOUT, False)] * 99)
        self.assertIn("may still have jobs", self.submit(status=2).stderr)
        self.assertIn("may still have jobs", self.ashlar("clean", "store", status=2).stderr)
        self.assertEqual(self.calls("sbatch"), [])
        status = self.json("status", "store")
        self.assertEqual((status["state"], TIMEOUT in status["slurm_error"]), ("unknown", True))

    def test_options_and_variables_mean_what_they_do_to_slurm(self):
        self.env |= {"SQUEUE_PARTITION": "x", "SCANCEL_STATE": "RUNNING", "SBATCH_WAIT": "1",
                     "SBATCH_ARRAY_INX": "3", "SBATCH_ACCOUNT": "dig", "SLURM_MEM_PER_CPU": "900"}
        self.answer(sbatch=[(0, "sbatch: warning: 2 things\n77;far", True)])
        self.submit("--memory", "400M", "--sbatch=--mem-bind=local", "--sbatch=--quiet",
                    "--sbatch=--clusters=near,far")
        self.assertEqual(self.json("status", "store")["slurm_jobs"], ["77"])
        self.ashlar("cancel", "store")
        (words, env), = self.calls("sbatch")
        self.assertIn("--mem=500M", words)
        self.assertNotIn("--quiet", words)
        self.assertEqual([name for name in env if name.startswith(("SBATCH", "SLURM"))],
                         ["SBATCH_ACCOUNT"])
        self.assertEqual(self.calls("scancel")[0][0], ["--clusters=far", "77"])
        for words, env in self.calls("squeue") + self.calls("scancel"):
            self.assertIn("--clusters=far", words)
            self.assertFalse({"SQUEUE_PARTITION", "SCANCEL_STATE"} & set(env))

    def test_a_failed_requeue_is_tried_again_and_noted(self):
        self.submit()
        answers = self.bin / "answers"
        answers.write_text(json.dumps({"scontrol": [(1, TIMEOUT, False)] * 2}))
        self.assertEqual(self.job("sh", "-c", "exit 75").wait(), 75)
        self.assertEqual([words for words, _ in self.calls("scontrol")], [["requeue", "77_1"]] * 3)
        self.assertEqual(self.json("status", "store")["failures"], [])
        answers.write_text(json.dumps({"scontrol": [(1, TIMEOUT, False)] * 99}))
        self.job("sh", "-c", "exit 75").wait()
        self.assertIn("77_1 could not requeue", self.ashlar("status", "store").stdout)
        self.assertEqual(self.job().wait(), 0, "the other workers go on")

    def test_a_job_that_cannot_open_its_log_says_so_and_does_not_run(self):
        self.submit()
        (self.folder / "store" / "logs" / "ashlar-77_1.log").mkdir()
        self.assertEqual(self.job().wait(), 74)
        self.assertNotIn("mesh.ply", self.names())
        comment = self.calls("scontrol")[0][0][-1].removeprefix("Comment=")
        (self.bin / "queue").write_text(f"77\t{comment}\tname\tscript")
        self.assertIn("cannot write its log: Is a directory", self.ashlar("status", "store").stdout)

    def test_workers_that_left_are_queued_again_when_there_is_work(self):
        self.synth(points=100000)
        self.submit("--brick", 16, "--threads", 1)
        leader = self.job()
        while not (leases := list(self.folder.glob("store/ashlar-lease-*.json"))) or \
                not list(self.folder.glob("store/stages/read-*")):
            time.sleep(0.001)
        pid = json.loads(leases[0].read_text())["pid"]
        os.kill(pid, signal.SIGSTOP)
        subprocess.run([ASHLAR, "work", "store", "--idle", "0.1", "-q"], cwd=self.folder)
        os.kill(pid, signal.SIGCONT)
        self.assertEqual(leader.wait(), 0)
        self.assertIn("--array=0-0", self.calls("sbatch")[1][0])
        self.assertEqual(self.calls("scancel")[0][0], ["--state=PENDING", "77"])

    def test_a_round_of_the_first_release_hands_on_to_workers_that_stay(self):
        self.synth(points=100000)
        self.submit("--plan-only", "--brick", 16)
        (self.folder / "store" / "ashlar-slurm.json").write_text(json.dumps(
            {"workers": 3, "program": ASHLAR, "sbatch": ["--requeue"], "jobs": ["5", "6"]}))
        for _ in range(2):
            self.ashlar("work", "store", "--advance", "--slurm", "--threads", 1)
        self.assertEqual((len(self.calls("sbatch")), self.job().wait()), (1, 0))
        self.assertIn("mesh.ply", self.names())
