"""The examples of the manual, run as they are written, one page after another."""
import os
import re
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from slurm_cluster import SlurmCluster
from support import ASHLAR, ROOT, SANITIZED, ProgramTest

# `view` runs until it is stopped, which here is once it has served its tiles.
# `scripts/test` is what runs this.
PRELUDE = f"""
set -eo pipefail
ashlar() {{
  if [[ $1 != view ]]; then command ashlar "$@"; return; fi
  coproc {{ exec ashlar "$@"; }}
  local server=$COPROC_PID
  read -r address <&"${{COPROC[0]}}"
  {sys.executable} -c 'import sys, urllib.request as r; r.urlopen(sys.argv[1]).read()' \\
    "${{address}}tiles/tileset.json"
  kill "$server"
  wait "$server"
}}
scripts/test() {{ :; }}
"""


@unittest.skipIf(SANITIZED, "the sanitizers must be loaded first")
class Examples(ProgramTest):
    def run_page(self, name, before=()):
        build = Path(ASHLAR).parent
        env = {**os.environ, "PATH": f"{build}:{os.environ['PATH']}", "no_proxy": "127.0.0.1",
               "PYTHONPATH": str(build / "python")}
        blocks = re.findall(r"^```(sh|python)\n(.*?)^```", (ROOT / name).read_text(), re.M | re.S)
        self.assertTrue(blocks)
        for language, code in blocks:
            command = (["bash", "-c", PRELUDE + code] if language == "sh"
                       else [sys.executable, "-B", "-c", code])
            done = subprocess.run([*before, *command], cwd=self.folder, env=env, text=True,
                                  capture_output=True, timeout=600)
            self.assertEqual(done.returncode, 0, code + done.stderr)

    def test_the_readme(self):
        (self.folder / "scripts").symlink_to(ROOT / "scripts")
        self.run_page("README.md")
        self.assertIn("mesh.ply", self.names())

    def test_the_page_on_python(self):
        self.run_page("docs/python.md")

    @unittest.skipIf(SlurmCluster.unavailable(), SlurmCluster.unavailable())
    def test_the_tutorial(self):
        with tempfile.TemporaryDirectory(prefix="slurm-") as home, SlurmCluster(home) as cluster:
            self.run_page("docs/tutorial.md", cluster.prefix)
        self.assertEqual(self.read("site-tiles/manifest.json"), self.read("tiles/manifest.json"))
