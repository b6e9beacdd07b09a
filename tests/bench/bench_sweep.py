"""Errors of gen2 sweep in distance and in least gain. All simulated."""
import json
import math
import tempfile
from pathlib import Path

from program import events, of_type

SEEDS = range(1, 4)
DISTANCES_M = (0.5, 2, 6)


def row(name, path, region, air):
    tags = [{"epc": f"{index:04X}", "distance_m": each} for index, each in enumerate(DISTANCES_M)]
    path.write_text(json.dumps(
        {"air": {"cable_m": 3, "random_tune_phase": True, **air}, "tags": tags}))
    errors_m = [[] for _ in DISTANCES_M]
    excesses_db = []
    for seed in SEEDS:
        found = events("sweep", "--scenario", path, "--region", region, "--offset-m", 3,
                       "--latency-us", 700, "--rate", "1M", "--seed", seed)
        for result in of_type(found, "range"):
            index = int(result["epc"], 16)
            errors_m[index].append(abs(result["distance_m"] - DISTANCES_M[index]))
        # The range is 8 m for a carrier at full scale, and the reader sends 0.9 of that.
        excesses_db += [point["min_gain_db"]
                        - 20 * math.log10(DISTANCES_M[int(point["epc"], 16)] / (8 * 0.9))
                        for point in of_type(found, "point")]
    assert all(len(each) == len(SEEDS) for each in errors_m)
    cells = " | ".join(f"{1000 * max(each):.0f}" for each in errors_m)
    print(f"| {name} | {cells} | {min(excesses_db):.2f} to {max(excesses_db):.2f} "
          f"| {found[-1]['air_s'] / len(tags):.1f} |")


def main():
    print("| Channels | Worst error at 0.5 m, mm | At 2 m | At 6 m | Least gain over the true, dB "
          "| Air time a tag, s |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "scenario.json"
        row("FCC", path, "fcc", {})
        row("FCC, receiver DC 30 dB under the leakage", path, "fcc", {"dc_db": -40})
        row("ETSI", path, "etsi", {})


if __name__ == "__main__":
    main()
