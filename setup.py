"""Has CMake build the Python module for pip. It needs the packages of `scripts/setup build`.

ASHLAR_BUILD names a folder in which CMake has built for this interpreter before, to build on there.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent


class BuildWithCMake(build_ext):  # type: ignore[misc]
    def run(self) -> None:
        if not shutil.which("cmake"):
            raise SystemExit("ashlar: CMake is missing; first run scripts/setup build")
        folder = os.environ.get("ASHLAR_BUILD") or self.build_temp
        if not Path(folder, "CMakeCache.txt").exists():
            subprocess.check_call(["cmake", "-G", "Ninja", "-S", ROOT, "-B", folder,
                                   "-DASHLAR_TESTS=OFF", f"-DPython_EXECUTABLE={sys.executable}",
                                   "-DCMAKE_REQUIRE_FIND_PACKAGE_pybind11=ON"])
        compilers = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL", str(len(os.sched_getaffinity(0))))
        subprocess.check_call(["cmake", "--build", folder, "--target", "ashlar_python",
                               "--parallel", compilers])
        subprocess.check_call(["cmake", "--install", folder, "--component", "wheel", "--strip",
                               "--prefix", Path(self.build_lib).resolve()])


with tempfile.TemporaryDirectory(prefix="ashlar-wheel-") as work:
    setup(version=re.findall(r"ashlar VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0],
          packages=[], ext_modules=[Extension("ashlar._core", [])],
          cmdclass={"build_ext": BuildWithCMake},
          options={"build": {"build_base": work}})
