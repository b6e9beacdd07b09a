"""Recovery from stream faults, and two processes on shared air, on the virtual USRP."""
import random
import tempfile

import virtual_usrp as usrp

FREQ = ["--freq", "915M"]
SECRET = ["--id", "1E7E", "--ssk", "51C9"]
FAULTS = ["overflow", "dropped_packet", "timeout", "broken_chain", "clock_step", "underflow",
          "seq_error"]
TRIALS = 12
TAGS = 5
START_S = 0.009


def summary(*args, **arguments):
    return usrp.json_lines(usrp.run(*args, "--json", status=None, **arguments).stdout)[-1]


def fault_table():
    print(f"One fault at a random moment of an fm0-40 inventory of {TAGS} tags.\n")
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
    fault_table()
    two_process_table()
