"""The check that keeps the folders in their order."""
import subprocess

from support import ROOT, ProgramTest


class LayoutTest(ProgramTest):
    def test_an_include_may_only_point_down(self):
        for file, header, status in [("streaming/run/a.cpp", "src/grid/b.hpp", 0),
                                     ("src/grid/a.cpp", "storage/b.hpp", 1),
                                     ("src/methods/pu/a.cpp", "src/methods/field/b.hpp", 1),
                                     ("src/unlisted/a.cpp", "src/base/b.hpp", 1)]:
            path = self.folder / file
            path.parent.mkdir(parents=True)
            path.write_text(f'#include "{header}"\n')
            done = subprocess.run([ROOT / "scripts" / "check-includes", self.folder],
                                  capture_output=True, text=True)
            self.assertEqual((done.returncode, file in done.stderr), (status, bool(status)), file)
            path.unlink()
