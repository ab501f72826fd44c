"""The command lines of each release, which every later one must run."""
import os
import socket
from pathlib import Path

from examples import ExampleTest
from support import ASHLAR, ROOT

# Jobs are only queued. test_cluster.py runs them.
SLURM = {"sbatch": "echo 77", "squeue": "", "scancel": "", "scontrol": ""}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Releases(ExampleTest):
    def test_their_command_lines_still_run(self):
        stand_ins = self.folder / "bin"
        stand_ins.mkdir()
        for name, code in SLURM.items():
            (stand_ins / name).write_text(f"#!/bin/sh\n{code}\n")
            (stand_ins / name).chmod(0o755)
        path = f"{stand_ins}:{Path(ASHLAR).parent}:{os.environ['PATH']}"
        lists = sorted((ROOT / "tests" / "data").glob("commands-*.txt"))
        self.assertTrue(lists)
        for file in lists:
            folder = self.folder / file.stem
            folder.mkdir()
            self.provide_inputs(folder, file.read_text())
            for line in file.read_text().replace("\\\n", "").splitlines():
                if line and not line.startswith("#"):
                    with self.subTest(file.name, line=line):
                        self.run_example("sh", line, folder, PATH=path, port=str(free_port()))
