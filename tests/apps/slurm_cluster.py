"""A real Slurm of four nodes that shares nothing with the machine's own, if it has one."""
import os
import shutil
import subprocess
import time
from pathlib import Path

PROGRAMS = ["unshare", "nsenter", "ip", "mungekey", "munged", "slurmctld", "slurmd", "sbatch"]
PATH = os.environ.get("PATH", os.defpath) + ":/usr/sbin:/sbin"
PATIENCE = 60

# The network namespace frees Slurm's ports. The process namespace makes the kernel end every daemon
# and job when its first process ends, even if the test itself is killed.
UNSHARE = ["unshare", "--net", "--pid", "--mount-proc", "--fork", "--kill-child"]

# Name look-up finds nothing while 127.0.0.1 is the only address.
NETWORK = "ip link set lo up && ip address add 127.0.0.2/8 dev lo"

FIRST_PROCESS = f"""
set -e
{NETWORK}
mungekey --create --keyfile=munge.key
munged --force --key-file="$PWD/munge.key" --socket="$PWD/munge.socket" \\
  --pid-file="$PWD/munged.pid" --log-file="$PWD/munged.log" --seed-file="$PWD/munged.seed"
slurmctld -D &
until scontrol ping >/dev/null; do kill -0 $!; sleep 0.1; done
for node in 1 2 3 4; do slurmd -D -N "node$node" & done
echo started
read -r
"""

CONFIGURATION = """
ClusterName=test
SlurmctldHost=localhost
SlurmUser=root
AuthType=auth/munge
# A requeued job waits for its old credential to expire, and Slurm accepts no less than this.
AuthInfo=socket={folder}/munge.socket,cred_expire=5
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool/%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd-%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
KillWait=10
ReturnToService=2
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
# Without a default, a job that names no memory takes all of the node's.
DefMemPerCPU=1024
MaxArraySize=7
SchedulerType=sched/builtin
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
# A node is as large as it is declared, whatever the machine has.
SlurmdParameters=config_overrides
{nodes}
PartitionName={partition} Nodes=ALL Default=YES MaxTime=INFINITE State=UP
"""

NODES = "\n".join(f"NodeName=node{i} NodeAddr=127.0.0.1 NodeHostname=localhost Port={17000 + i} "
                  "CPUs={cpus} RealMemory=65536" for i in range(1, 5))


class SlurmCluster:
    """Runs within a `with` block, in `folder`: a short path with no blanks, for a socket's sake.

    `prefix` goes before a command that is to see the cluster. The command keeps its working folder
    and its environment, and shares process numbers with the jobs but not with the caller.
    """

    def __init__(self, folder, cpus=1, partition="main"):
        self.folder = Path(folder).resolve()
        self.settings = {"nodes": NODES.format(cpus=cpus), "partition": partition}
        self.prefix = []
        self._unshare = None

    @staticmethod
    def unavailable():
        """Why no cluster can start here, or None."""
        if os.geteuid() != 0:
            return "a private Slurm needs root"
        missing = [name for name in PROGRAMS if not shutil.which(name, path=PATH)]
        if missing:
            return f"needs {', '.join(missing)}: run scripts/setup test"
        tried = subprocess.run([*UNSHARE, "sh", "-c", NETWORK], env={"PATH": PATH},
                               capture_output=True, text=True, timeout=PATIENCE)
        return f"needs namespaces: {tried.stderr.strip()}" if tried.returncode else None

    def __enter__(self):
        for name in ["state", *(f"spool/node{i}" for i in range(1, 5))]:
            (self.folder / name).mkdir(parents=True)
        configuration = self.folder / "slurm.conf"
        configuration.write_text(CONFIGURATION.format(folder=self.folder, **self.settings))
        with open(self.folder / "daemons.log", "w") as log:
            self._unshare = subprocess.Popen(
                [*UNSHARE, "bash", "-c", FIRST_PROCESS], cwd=self.folder,
                env={"PATH": PATH, "SLURM_CONF": str(configuration)},
                stdin=subprocess.PIPE, stdout=log, stderr=log)
        try:
            self._wait_until(lambda: "started" in self.log().splitlines())
            self.prefix = self._prefix(configuration)
            self._wait_until(lambda: self.run("sinfo", "--noheader", "--format=%T") == "idle\n")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception):
        self._unshare.stdin.close()
        try:
            self._unshare.wait(PATIENCE)
        finally:
            self._unshare.kill()

    def run(self, *argv, **options):
        """Returns the standard output of a command that must succeed."""
        done = subprocess.run([*self.prefix, *map(str, argv)], capture_output=True, text=True,
                              errors="replace", **{"timeout": PATIENCE, **options})
        if done.returncode != 0:
            raise RuntimeError(f"{argv} ended with status {done.returncode}: {done.stderr}")
        return done.stdout

    def queue(self):
        """The jobs not yet ended, each as (id, name, state, reason); an array task's id is 7_0."""
        lines = self.run("squeue", "--noheader", "--array", "--format=%i\t%j\t%T\t%r").splitlines()
        return [tuple(line.split("\t")) for line in lines]

    def log(self):
        """What the daemons have said."""
        return (self.folder / "daemons.log").read_text(errors="replace")

    def _prefix(self, configuration):
        process = f"/proc/{self._unshare.pid}/ns"
        # Were the tests themselves a job, its variables would steer sbatch and squeue.
        inherited = [f"--unset={name}" for name in os.environ
                     if name.startswith(("SLURM_", "SBATCH_", "SQUEUE_", "SINFO_", "SCANCEL_"))]
        # Entering a mount namespace forgets the working folder.
        enter = (f"exec nsenter --net={process}/net --mount={process}/mnt "
                 f'--pid={process}/pid_for_children env --chdir="$PWD" "$@"')
        return ["sh", "-c", enter, "sh", *inherited, f"SLURM_CONF={configuration}"]

    def _wait_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            if self._unshare.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"Slurm did not start:\n{self.log()}")
            time.sleep(0.05)
