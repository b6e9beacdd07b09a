"""gen2 prng, against a separate model that runs every seed plainly."""
import functools
import json
import subprocess
from collections import Counter

import numpy as np
import pytest
from program import PROGRAM, SANITIZED, SHARED, events, gen2, of_type
from scipy.stats import chi2, norm

SHORT = 200


@functools.cache
def filter_table():
    stages = np.arange(65536)[:, None] >> np.arange(16) & 1
    products = [stages[:, d * i:d * i + d].prod(1) for d in range(2, 8) for i in range(16 // d)]
    return (stages[:, 6] + sum(products)).astype(np.uint8) % 2


@functools.cache
def outputs():
    """The first bits from every seed, one seed a row."""
    x = np.arange(65536)
    clocked = x >> 1 | ((x >> 14 ^ x >> 9 ^ x >> 7 ^ x) & 1) << 15
    selected = x
    for _ in range(16):
        selected = np.where(selected & 1, selected, clocked[selected])
    state, columns = selected[1:], []
    for _ in range(SHORT):
        columns.append(filter_table()[state])
        state = selected[clocked[state]]
    return np.array(columns).T


@functools.cache
def report(*options):
    return {row["name"]: row for row in of_type(events("prng", "report", *options), "figure")}


def measured(name):
    return report("--bits", SHORT)[name]["measured"]


def percent(passed):
    return pytest.approx(100 * np.mean(passed), abs=0.0051)


def test_hex_is_the_models_output():
    bits = outputs()[0xACE1 - 1]
    expected = np.packbits(bits[:128]).tobytes().hex().upper()
    assert gen2("prng", "--seed", "ACE1", "--bits", 128).stdout == expected + "\n"
    assert events("prng", "--seed", "0xace1") == [{"type": "prng", "seed": "ACE1", "hex": expected}]
    assert gen2("prng", "--seed", "FFFF", "--bits", 6).stdout == "F4\n"


@pytest.mark.skipif(not SHARED.exists(), reason="needs ../shared")
def test_hex_matches_the_vectors():
    for row in json.loads((SHARED / "vectors/paper.json").read_text())["keystream"]:
        assert gen2("prng", "--seed", row["seed"], "--bits", 128).stdout.strip() == row["bits128"]


def test_raw_bytes_are_the_same_bits_past_a_period():
    options = ["prng", "--seed", "ACE1", "--bits", "80000"]
    raw = subprocess.run([PROGRAM, *options, "--raw"], capture_output=True, check=True).stdout
    assert raw.hex().upper() == gen2(*options).stdout.strip()


def test_raw_ends_quietly_on_a_closed_pipe_but_not_on_a_full_disk():
    command = [PROGRAM, "prng", "--seed", "1", "--raw"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert len(process.stdout.read(100000)) == 100000
        process.stdout.close()
        assert (process.wait(), process.stderr.read()) == (0, b"")
    with open("/dev/full", "wb") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 1 and b"cannot write" in done.stderr


@pytest.mark.parametrize("arguments, cause", [
    ("", "give a seed"), ("--seed 12345", "hex digits"), ("--seed XYZ", "hex digits"),
    ("--seed 1 --bits 0", "--bits"), ("--seed 1 --raw --bits 12", "multiple of 8"),
    ("--seed 1 --raw --json", "together"), ("reprot", "reprot"), ("report --seed 1", "every seed"),
    ("report --bits 100", "160 to 131072"),
])
def test_bad_usage_names_its_cause(arguments, cause):
    assert cause in gen2("prng", *arguments.split(), status=2).stderr


def test_pass_rates_match_testing_each_seed_by_itself():
    bits, n = outputs(), SHORT
    x1 = (2 * bits.sum(1, dtype=int) - n) ** 2 / n
    assert measured("frequency_percent") == percent(x1 <= chi2.isf(0.05, 1))

    def pearson(values, cells):
        total = values.shape[1]
        return sum((values == v).sum(1) ** 2 for v in range(cells)) * cells / total - total

    x2 = pearson(2 * bits[:, :-1] + bits[:, 1:], 4) - x1
    assert measured("serial_percent") == percent(x2 <= chi2.isf(0.05, 2))
    hands = bits[:, :198].reshape(-1, 66, 3) @ np.array([4, 2, 1], np.uint8)
    assert measured("poker_3_percent") == percent(pearson(hands, 8) <= chi2.isf(0.05, 7))

    x4 = 0
    for bit in (0, 1):
        same = np.pad(bits == bit, ((0, 0), (1, 4)))
        begun = ~same[:, :n]
        for run in (1, 2, 3):
            begun = begun & same[:, run:run + n]
            expected = (n - run + 3) / 2 ** (run + 2)
            x4 += ((begun & ~same[:, run + 1:run + 1 + n]).sum(1) - expected) ** 2 / expected
    assert measured("runs_percent") == percent(x4 <= chi2.isf(0.05, 4))

    shifts = [abs(2 * (bits[:, d:] ^ bits[:, :-d]).sum(1, dtype=np.int16) - (n - d))
              <= norm.isf(0.025) * (n - d) ** 0.5 for d in range(1, n // 2 + 1)]
    assert measured("autocorrelation_1_percent") == percent(shifts[0])
    assert measured("autocorrelation_mean_percent") == percent(shifts)


def test_filter_and_criteria_match_the_model():
    signs = 1 - 2 * filter_table().astype(int)
    assert measured("weight") == filter_table().sum()
    for stage in range(16):
        assert measured(f"walsh_x{stage}") == signs @ (1 - 2 * (np.arange(65536) >> stage & 1))

    openings = [row.tobytes() for row in np.packbits(outputs()[:, :64], axis=1)]
    words = Counter(opening[:2] for opening in openings)
    assert measured("values_seen") == len(words)
    assert measured("values_within_limits") == list(words.values()).count(1)
    twins = sum(count * (count - 1) for count in Counter(openings).values())
    assert measured("twin_pairs_unique_seeds") == round(twins / 65535 / 65534 * 10000 * 9999 / 2)
    for heard in range(3):
        counts = Counter(opening[:2 * heard + 2] for opening in openings)
        best = {start[:-2]: count for start, count in reversed(counts.most_common())}
        assert measured(f"guess_after_{heard}_percent") == round(sum(best.values()) / 655.35, 3)


@pytest.mark.skipif(SANITIZED, reason="a billion steps; the short report runs the same code")
def test_the_papers_length_gives_the_figures_in_the_manual():
    expected = {
        "frequency_percent": 100, "serial_percent": 100, "poker_4_percent": 0, "runs_percent": 0,
        "poker_7_percent": 75.07, "autocorrelation_mean_percent": 87.56, "period_clocks": 65535,
        "period_bits": 32768, "linear_complexity": 32759, "nonlinearity": 31328,
        "criterion_1": False, "criterion_2": False, "criterion_3": False,
    }
    assert {name: report()[name]["measured"] for name in expected} == expected
    assert report()["frequency_percent"]["paper"] == "86.55"


def test_the_table_sets_the_papers_figure_beside_the_measured_one():
    lines = [line.split() for line in gen2("prng", "report", "--bits", SHORT).stdout.splitlines()]
    assert ["Runs", "97.74", f"{measured('runs_percent'):.2f}"] in lines
