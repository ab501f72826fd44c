"""Runs examples as they are written, among small scans that have the names which they use."""
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np

from support import ASHLAR, SANITIZED, SANITIZER, ProgramTest, directions, las_bytes, write_ply

PYTHON = [sys.executable, "-B"]
if SANITIZED:
    # An interpreter that loads the module needs the sanitizer first, and has leaks of its own.
    PYTHON[:0] = ["env", f"LD_PRELOAD={SANITIZER}:libstdc++.so.6", "ASAN_OPTIONS=detect_leaks=0"]

# What an example cannot do in a test is played by a function of the same name.
PRELUDE = f"""
set -eo pipefail
# A failure is written down, since the shell overlooks one in a condition or in the background.
ashlar() {{
  if [[ $1 == view ]]; then view "$@"; return; fi
  command ashlar "$@" || {{ echo "status $? from ashlar $*" >>"$FAILURES"; return 1; }}
}}
# It runs until it is stopped, which here is once it has served its tiles.
view() {{
  coproc {{ exec ashlar "$@"; }}
  local server=$COPROC_PID
  read -r address <&"${{COPROC[0]}}"
  python3 -c 'import sys, urllib.request as r; r.urlopen(sys.argv[1]).read()' \\
    "${{address}}tiles/tileset.json" || {{ kill "$server"; return 1; }}
  kill "$server"
  wait "$server"
}}
mpirun() {{
  for _ in $(seq "$2"); do "${{@:3}}" & done
  wait
}}
python3() {{ {shlex.join(PYTHON)} "$@"; }}
ssh() {{ :; }}
# It is what runs this.
scripts/test() {{ :; }}
"""


def write_object(path, seed=1):
    """A ball of 2 cm, which suits the lengths that the examples give."""
    points = directions(np.random.default_rng(seed), 3000) * 0.02
    write_ply(path, points, intensity=(points[:, 2] > 0).astype("u1"),
              gps_time=np.linspace(100, 101, len(points)))


def write_objects(folder):
    folder.mkdir()
    for seed in (1, 2):
        write_object(folder / f"{seed}.ply", seed)


def write_survey(path):
    """Rolling ground of class 2, 30 m across, around a pond 8 m across at its middle."""
    places = np.random.default_rng(1).uniform(-15, 15, (5000, 2))
    places = places[np.linalg.norm(places, axis=1) > 4]
    points = np.c_[places, np.sin(places[:, 0] / 5)]
    path.write_bytes(las_bytes(points, intensities=900, classes=2,
                               times=np.linspace(100, 101, len(points))))


def write_store(path):
    write_object(path.with_suffix(".ply"))
    subprocess.run([ASHLAR, "ingest", path.with_suffix(".ply"), "--store", path], check=True,
                   capture_output=True)


INPUTS = {"scan.ply": write_object, "scans": write_objects, "archive": write_objects,
          "survey.laz": write_survey, "scans.ashlar": write_store,
          "scribbles.txt": lambda path: path.write_text("0 0 0 inside\n")}


class ExampleTest(ProgramTest):
    def provide_inputs(self, folder, code):
        """Those that the code names, and does not make itself."""
        for name, write in INPUTS.items():
            word = re.escape(name) + r"(?![\w.-])"
            if re.search(rf"(?<![\w.-]){word}", code) and not re.search(f"-o {word}", code):
                write(folder / name)

    def run_example(self, language, code, folder, before=(), **variables):
        build, failures = Path(ASHLAR).parent, folder / ".failures"
        env = {**os.environ, "PATH": f"{build}:{os.environ['PATH']}", "no_proxy": "127.0.0.1",
               "PYTHONPATH": str(build / "python"), "FAILURES": str(failures), **variables}
        command = (["bash", "-c", PRELUDE + code] if language == "sh"
                   else [*PYTHON, "-c", code])
        failures.write_text("")
        done = subprocess.run([*before, *command], cwd=folder, env=env, text=True, timeout=600,
                              stdin=subprocess.DEVNULL, capture_output=True, errors="replace")
        failed = failures.read_text()
        self.assertFalse(done.returncode or failed, f"{code}\n{done.stderr}{failed}")
