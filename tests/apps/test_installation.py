"""The command line's help, and what is installed."""
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from support import ASHLAR, ROOT, SANITIZED, ProgramTest

BUILD = Path(ASHLAR).parent


class InstallationTest(ProgramTest):
    def run_tool(self, *command, **options):
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, **options)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return done.stdout

    def test_mistyped_words_get_a_suggestion(self):
        for words, meant in [(["reconstrcut"], "reconstruct"), (["--verison"], "--version"),
                             (["reconstruct", "a", "--voxle=1"], "--voxel"),
                             (["reconstruct", "a", "-depth", "8"], "--depth"),
                             (["export", "a", "--mem", "1G"], "--memory")]:
            self.assertIn(f"did you mean {meant}?", self.ashlar(*words, status=2).stderr)
        self.assertIn("ashlar check mesh.ply", self.ashlar("check", "--help").stdout)
        self.assertIn("Examples", self.ashlar(status=2).stderr)

    def test_a_config_file_gives_what_the_line_does_not(self):
        self.synth()
        config = self.folder / "job.conf"
        config.write_bytes(b'\xef\xbb\xbf# A comment\r\nvoxel = 0.08\r\noutput = "my mesh.ply"\r\n'
                           b"bare = true\r\nbounds = -2 -2 0 2 2 2  # the top\r\nquiet\r\n"
                           b"workers = 5\r\n")
        self.assertEqual(self.ashlar("reconstruct", "scan.ply", "--config", config).stderr, "")
        self.assertNotIn(b"nx", self.read("my mesh.ply")[:400])
        report = self.reconstruct("--config=job.conf", "scan.ply", "--depth", 6)
        self.assertEqual((report["voxel"], report["boundary_loops"]), (0.0625, 2))
        for text, cause in [("\nvoxle = 1", "line 2: .*\n.*did you mean --voxel"),
                            ("bare = 3", "line 1: --bare is a switch"),
                            ("output = a b", "line 1: .*\n.*quotes")]:
            config.write_text(text)
            self.assertRegex(self.ashlar("reconstruct", "scan.ply", "--config", config,
                                         status=2).stderr, cause)

    def test_a_config_file_is_read_however_it_was_saved(self):
        self.synth(points=3000)
        text = ('# A comment\nMethod = Crust\nvoxel = 0,125\nbare = True\nclasses = 2, 6\n'
                'output = "C:\\new mesh.ply"\n')
        for encoding, end in (("utf-8", "\r"), ("utf-16", "\r\n"), ("utf-16-be", "\n")):
            (self.folder / "job.conf").write_bytes(text.replace("\n", end).encode(encoding))
            report = self.reconstruct("scan.ply", "--config", "job.conf")
            self.assertEqual((report["voxel"], report["choices"]), (0.125, []))
            self.assertNotIn(b"nx", self.read("C:\\new mesh.ply")[:300])

    def test_completion_and_the_man_page_know_the_flags(self):
        script = self.ashlar("completion", "bash").stdout
        for line, offered in [("rec", "reconstruct"), ("reconstruct --vox", "--voxel"),
                              ("submit --method cr", "crust"), ("work --sta", "--stage")]:
            self.assertEqual(self.run_tool("bash", "-c", script + (
                f"COMP_WORDS=(ashlar {line}); COMP_CWORD={len(line.split())}; _ashlar;"
                'echo "${COMPREPLY[@]}"')).strip(), offered)
        self.assertIn(r"\-\-hole\-size", self.ashlar("manual").stdout)

    def test_every_processor_gives_the_same_bytes(self):
        self.synth("scan.ply", 30000, "--holes", 2)
        self.ashlar("synth", "site", "-o", "stations", "--points", 60000)
        self.ashlar("synth", "site", "--from", "air", "-o", "air.ply", "--points", 30000)
        for scan in ("scan.ply", "stations", "air.ply"):
            with self.subTest(scan):
                self.ashlar("reconstruct", scan, "-o", f"wide-{scan}.ply")
                self.ashlar("reconstruct", scan, "-o", f"plain-{scan}.ply",
                            env={**os.environ, "ASHLAR_BASELINE_CPU": "1"})
                self.assertTrue(self.read(f"wide-{scan}.ply") == self.read(f"plain-{scan}.ply"))

    def test_the_source_distribution_holds_all_that_a_build_needs(self):
        # From a copy, since setuptools writes beside the sources.
        shutil.copytree(ROOT, self.folder / "checkout", ignore=lambda folder, names: [
            name for name in names if name in (".git", "node_modules")
            or name.endswith(".egg-info") or Path(folder, name, "CMakeCache.txt").exists()])
        self.run_tool("env", "--chdir=checkout", sys.executable, "-c",
                      "from setuptools import build_meta; build_meta.build_sdist('..')")
        shutil.rmtree(self.folder / "checkout")
        self.run_tool("tar", "--extract", "--file", *self.folder.glob("ashlar-*.tar.gz"))
        source = next(path for path in self.folder.iterdir() if path.is_dir())
        self.run_tool(sys.executable, "-c", "import os, sys; os.chdir(sys.argv[1]);"
                      "from setuptools import build_meta as b; b.get_requires_for_build_wheel()",
                      source)
        # Compiling would take minutes. CMake finds the sources, and the loop below their headers.
        self.run_tool("cmake", "-G", "Ninja", "-S", source, "-B", "b")
        for folder in ["apps", "cmake", "docs", "examples", "include", "scripts", "src", "storage",
                       "streaming"]:
            for file in (ROOT / folder).rglob("*"):
                if file.is_file() and file.suffix != ".pyc":
                    self.assertTrue((source / file.relative_to(ROOT)).exists(), file)
        for file in source.rglob("*.[ch]pp"):
            for header in re.findall(r'^#include "(.+)"', file.read_text(), re.M):
                self.assertTrue((source / header).exists() or (file.parent / header).exists(), file)

    def test_the_example_builds_against_the_package(self):
        self.run_tool("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", self.folder)
        package = next(self.folder.glob("ashlar_*.deb"))
        self.assertIn("libhdf5", self.run_tool("dpkg-deb", "--field", package, "Depends"))
        self.run_tool("dpkg-deb", "--extract", package, "root")
        prefix = self.folder / "root" / "usr"
        self.assertEqual([path.name for path in prefix.glob("include/*/*")], ["ashlar.hpp"])
        self.assertTrue((prefix / "share/man/man1/ashlar.1").exists())
        self.run_tool("cmake", "-G", "Ninja", "-S", ROOT / "examples" / "mesh_scans", "-B", "b",
                      f"-DCMAKE_PREFIX_PATH={prefix}",
                      f"-DCMAKE_CXX_FLAGS={'-fsanitize=address,undefined' if SANITIZED else ''}")
        self.run_tool("cmake", "--build", "b")
        self.synth()
        self.assertRegex(self.run_tool("b/mesh_scans", "scan.ply", "out"), "crust: .* closed")
        self.run_tool(prefix / "bin/ashlar", "reconstruct", "scan.ply", "-o", "mesh.ply")
        self.assertTrue(self.read("mesh.ply") == self.read("out/mesh.ply"))
        self.assertIn("root", self.read("out/tiles/tileset.json").decode())
