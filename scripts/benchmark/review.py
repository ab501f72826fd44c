"""Times field at depth 8, and then strokes on the review page: from sending one until the new weak
regions and preview have come back."""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from .process import ASHLAR, BUILD, run_timed


def time_strokes(address: str, step: float) -> list[float]:
    opener = build_opener(ProxyHandler({}))
    regions = json.load(opener.open(address + "api/state"))["field"]["regions"]
    balls: list[dict[str, object]] = []
    times = []
    for region in regions[:5]:
        x, y, z = region["position"]
        balls += [{"centre": [x + i * step / 4, y, z], "inside": True, "radius": step}
                  for i in range(10)]
        start = time.monotonic()
        opener.open(address + "api/constraints", json.dumps(balls).encode()).read()
        opener.open(address + "api/preview").read()
        times.append(time.monotonic() - start)
    return times


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench review", description=__doc__)
    parser.add_argument("scan", type=Path, help="one that leaves weak regions")
    scan = parser.parse_args().scan
    with tempfile.TemporaryDirectory(prefix="bench-", dir=BUILD) as name:
        store, report = Path(name) / "store", Path(name) / "report.json"
        cost = run_timed([ASHLAR, "reconstruct", scan, "-o", Path(name) / "mesh.ply", "--method",
                          "field", "--depth", 8, "--store", store, "--report", report, "-q"], 2)
        made = json.loads(report.read_text())
        print(f"{made['points']:,} points at depth 8: {cost.seconds:.1f} s")
        with subprocess.Popen([ASHLAR, "view", store, "-q"], stdout=subprocess.PIPE,
                              text=True) as server:
            try:
                assert server.stdout
                times = time_strokes(server.stdout.readline().strip(), 3 * made["voxel"])
            finally:
                server.terminate()
    print("strokes (s):", *(f"{seconds:.2f}" for seconds in times))


if __name__ == "__main__":
    main()
