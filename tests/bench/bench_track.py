"""Readings a second of gen2 track, and how truly it gives a vibration. All simulated."""
import json
import math
import tempfile
from pathlib import Path

import numpy as np
import virtual_usrp as usrp
from program import events, of_type

SEEDS = range(1, 4)
VIBRATIONS_HZ = (100, 350, 600)
RADIANS_A_METRE = 4 * math.pi * 915e6 / 299792458
EPC = "C0DE00010002000300040005"


def fit(samples, hz):
    """The amplitude of the phase at this frequency, and the deviation of the rest, in radians."""
    angles = 2 * np.pi * hz * np.array([each["t"] for each in samples])
    phases = np.unwrap(np.radians([each["phase_deg"] for each in samples]))
    terms = np.column_stack([np.sin(angles), np.cos(angles), np.ones_like(angles)])
    weights = np.linalg.lstsq(terms, phases, rcond=None)[0]
    return math.hypot(*weights[:2]), np.std(phases - terms @ weights)


def row(name, path, distance_m, options, virtual):
    rates, errors, deviations = [], [], []
    for seed, hz in zip(SEEDS, VIBRATIONS_HZ):
        motion = {"vibration_m": 0.5 / RADIANS_A_METRE, "vibration_hz": hz}
        path.write_text(json.dumps(
            {"tags": [{"epc": EPC, "distance_m": distance_m, "motion": motion}, {"count": 10}]}))
        command = ["track", "--epc", EPC, "--freq", "915M", "--duration-s", 2, *options.split()]
        found = (usrp.events(*command, scenario=path, seed=seed) if virtual else
                 events(*command, "--scenario", path, "--seed", seed))
        amplitude, deviation = fit(of_type(found, "sample"), hz)
        rates.append(found[-1]["readings_per_s"])
        errors.append(abs(amplitude / 0.5 - 1))
        deviations.append(math.degrees(deviation))
    print(f"| {name} | {distance_m} | `{found[-1]['link']}` | {min(rates):.0f} "
          f"| {100 * max(errors):.1f} % | {max(deviations):.2f} |")


def main():
    print("| Radio | Distance, m | Link | Readings a second | Error of a 0.5 rad vibration "
          "| Noise of a reading, ° |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "scenario.json"
        row("700 µs", path, 1.5, "--latency-us 700", False)
        row("700 µs", path, 6, "--latency-us 700", False)
        row("700 µs, 5 MS/s", path, 1.5, "--latency-us 700 --rate 5M", False)
        row("10 ms", path, 1.5, "--latency-us 10000", False)
        row("Virtual USRP, 700 µs", path, 1.5, "", True)


if __name__ == "__main__":
    main()
