"""On the virtual USRP: its models, stream faults, two processes on shared air, a second antenna."""
import json
import math
import random
import statistics
import tempfile
from pathlib import Path

import virtual_usrp as usrp
from program import of_type

FREQ = ["--freq", "915M"]
SECRET = ["--id", "1E7E", "--ssk", "51C9"]
FAULTS = ["overflow", "dropped_packet", "timeout", "broken_chain", "clock_step", "underflow",
          "seq_error"]
TRIALS = 12
TAGS = 5
START_S = 0.009


def summary(*args, **arguments):
    return usrp.json_lines(usrp.run(*args, "--json", status=None, **arguments).stdout)[-1]


def model_table():
    tags, seeds = 50, range(1, 4)
    print(f"{tags} tags with the default options, on {len(seeds)} seeds and FCC channels.\n")
    print("| Model | Priority | Tags read | Tags a second | Stream faults | Least lead, µs |")
    print("|---" * 6 + "|")
    for model in ("b210", "n210", "x310"):
        for priority in (0, 1):
            device = {"model": model, "priority": priority}
            runs = [summary("inventory", "--region", "fcc", "--seed", seed, tags=tags, seed=seed,
                            **device) for seed in seeds]
            read = sum(run["unique"] for run in runs)
            faults = sum(run[key] for run in runs
                         for key in ("underflows", "late_packets", "overflows"))
            print(f"| {model} | {'yes' if priority else 'no'} | {read} of {tags * len(runs)} | "
                  f"{read / sum(run['air_s'] for run in runs):.0f} | {faults} | "
                  f"{summary('doctor', *FREQ, tags=1, **device)['least_lead_us']:.0f} |")


def second_antenna_table():
    print("\nThe second antenna's errors, for one tag straight ahead on fm0-40.\n")
    print("| Second antenna's SNR, dB | Replies | RSSI, dB rms | Phase, degrees rms |")
    print("|---" * 4 + "|")
    for gain_db in (-20, -30, -40, -45):
        second = {"spacing_m": 0.001, "gain_db": gain_db, "leakage_deg": 0}
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "scenario.json"
            path.write_text(json.dumps({"air": {"leakage_deg": 0, "second_antenna": second},
                                        "tags": [{"distance_m": 1}]}))
            reads = of_type(usrp.events("inventory", *FREQ, "--rx-channels", 2, "--duration-s", 1.5,
                                        "--target", "dual", model="b210", scenario=path), "EPC")
        snr_db = statistics.mean(read["snr_db"] for read in reads) + gain_db
        errors = [(read["rssi2_db"] - read["rssi_db"] - gain_db,
                   math.remainder(read["phase2_deg"] - read["phase_deg"], 360)) for read in reads]
        rssi_db, phase_deg = (math.hypot(*each) / len(each) ** 0.5 for each in zip(*errors))
        print(f"| {snr_db:.0f} | {len(reads)} | {rssi_db:.2f} | {phase_deg:.1f} |")


def fault_table():
    print(f"\nOne fault at a random moment of an fm0-40 inventory of {TAGS} tags.\n")
    print("| Fault | Runs that read every tag | Air time added, ms |\n|---|---|---|")
    clean = [summary("inventory", *FREQ, tags=TAGS, seed=seed)["air_s"] for seed in range(TRIALS)]
    draw = random.Random(1)
    for fault in FAULTS:
        runs = [summary("inventory", *FREQ, tags=TAGS, seed=seed,
                        **{fault: START_S + draw.uniform(0, air_s)})
                for seed, air_s in enumerate(clean)]
        whole = sum(run["unique"] == TAGS for run in runs)
        added_ms = 1e3 * (sum(run["air_s"] for run in runs) - sum(clean)) / TRIALS
        print(f"| {fault} | {whole} of {TRIALS} | {added_ms:.0f} |")


def authenticates(latency_us, offset_hz, seed):
    radio = [*FREQ, "--latency-us", latency_us + 40, "--extra-t1-us", latency_us + 200]
    with tempfile.TemporaryDirectory() as folder:
        device = {"air": f"{folder}/air", "latency_us": latency_us}
        with usrp.start("tag", *SECRET, *radio, "--duration-s", 0.3, "--quiet", loss_db=20,
                        offset_hz=offset_hz, seed=2 * seed, **device) as tag:
            reader = usrp.run("auth", *SECRET, *radio, status=None, seed=2 * seed + 1, **device)
            usrp.finish(tag, status=None)
    return reader.returncode == 0


def two_process_table():
    offsets_hz, trials = [0, 2000, 5000, 10000], 5
    print(f"\nMutual authentications in {trials} tries between a reader and a tag process, on "
          "fm0-40.\n")
    print("| Each device's latency, µs |", *(f"{hz / 1e3:g} kHz offset |" for hz in offsets_hz))
    print("|---" * (1 + len(offsets_hz)) + "|")
    for latency_us in (200, 400, 700):
        print(f"| {latency_us} |",
              *(f"{sum(authenticates(latency_us, hz, seed) for seed in range(trials))} |"
                for hz in offsets_hz))


if __name__ == "__main__":
    model_table()
    fault_table()
    two_process_table()
    second_antenna_table()
