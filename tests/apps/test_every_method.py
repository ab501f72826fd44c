"""The promises that every method keeps. Those on seams are in every_method_test.cpp."""
import subprocess
import time

from support import ASHLAR, ProgramTest


class EveryMethod(ProgramTest):
    def keeps_its_promises(self, method, scan, *options):
        """A run in the least memory, killed again and again, gives the bytes of an easy one."""
        command = [scan, "--method", method, *options]
        self.reconstruct(*command, "-o", "easy.ply", "--store", "easy", "--memory", "4G")
        again = self.reconstruct(*command, "-o", "easy.ply", "--store", "easy")
        self.assertEqual(again["tasks_run"], 0)
        stages = len(list((self.folder / "easy" / "stages").iterdir()))
        command += ["--threads", 16, "--memory", "128M"]
        tight = self.reconstruct(*command, "-o", "tight.ply", before=["time", "-f%M", "-opeak"])
        self.assertTrue(self.read("tight.ply") == self.read("easy.ply"))
        self.expect_peak_under(128)

        command += ["-o", "killed.ply", "--store", "store"]
        begun = self.folder / "store" / "stages"
        for stage in range(2, stages - 2, 3):
            with subprocess.Popen([ASHLAR, "reconstruct", *map(str, command)], cwd=self.folder,
                                  stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
                while run.poll() is None and len(list(begun.glob("*"))) < stage:
                    time.sleep(0.001)
                run.kill()
        self.assertLess(self.reconstruct(*command)["tasks_run"], tight["tasks_run"] / 2)
        self.assertTrue(self.read("killed.ply") == self.read("easy.ply"))

    def test_every_listed_method_has_a_case(self):
        methods = self.ashlar("methods").stdout.split()
        self.assertIn("crust", methods)
        self.assertEqual([name for name in methods if not hasattr(self, f"test_{name}")], [])

    def test_crust(self):
        self.keeps_its_promises("crust", self.synth("scan.ply", 400000, "--outliers", 0.02))

    def test_crust_on_a_site(self):
        self.ashlar("synth", "site", "-o", "stations", "--points", 200000, "--noise", 0.002)
        self.keeps_its_promises("crust", "stations", "--surface", "open")

    def test_sheet(self):
        scan = self.synth("scan.ply", 400000, "--outliers", 0.02, "--holes", 5, shape="tee")
        self.keeps_its_promises("sheet", scan, "--hole-size", 0.5)

    def test_carve(self):
        scan = self.synth("views", 1, "--views", 20, "--pixels", 240, "--outliers", 0.002)
        self.keeps_its_promises("carve", scan)

    def test_pu(self):
        self.keeps_its_promises("pu", self.synth("scan.ply", 100000, "--outliers", 0.02))

    def test_field(self):
        self.keeps_its_promises("field", self.synth("scan.ply", 100000, "--outliers", 0.02))
