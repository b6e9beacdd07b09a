"""Read rates, and what collision recovery gains. All simulated."""
from statistics import mean

from program import events

SEEDS = range(1, 4)


def rate(tags, *options):
    summaries = [events("inventory", "--tags", tags, *options, "--seed", seed)[-1]
                 for seed in SEEDS]
    assert all(summary["unique"] == tags for summary in summaries), summaries
    return mean(summary["tags_per_s"] for summary in summaries)


def main():
    print("| 1000 tags | Tags a second, recovery off | On | Gain |\n|---|---|---|---|")
    for options in ("--link fm0-640", "--link m4-250", "--link fm0-40",
                    "--link m4-250 --latency-us 300"):
        off = rate(1000, *options.split(), "--no-collision-recovery")
        on = rate(1000, *options.split())
        print(f"| `{options}` | {off:.0f} | {on:.0f} | {100 * (on / off - 1):.0f} % |")


if __name__ == "__main__":
    main()
