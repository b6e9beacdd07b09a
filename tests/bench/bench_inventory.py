"""Read rates, the cost of large fields, and what collision recovery gains. All simulated."""
import resource
from statistics import mean

from program import events

SEEDS = range(1, 4)


def inventory(tags, *options):
    """The summary of one run that found every tag, and the CPU time it took."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    summary = events("inventory", "--tags", tags, *options)[-1]
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    assert summary["unique"] == tags, summary
    return summary, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def rate(tags, *options):
    return mean(inventory(tags, *options, "--seed", seed)[0]["tags_per_s"] for seed in SEEDS)


def main():
    print("| Tags on fm0-640 | Tags a second of air | CPU s |\n|---|---|---|")
    for tags in (1000, 10000):
        summary, cpu_s = inventory(tags, "--link", "fm0-640")
        print(f"| {tags} | {summary['tags_per_s']:.0f} | {cpu_s:.2f} |")

    print("\n| 200 tags | Tags a second, recovery off | On | Gain |\n|---|---|---|---|")
    for options in ("--link fm0-640", "--link m4-250", "--link m4-250 --trext 1", "--link fm0-40",
                    "--link m4-250 --latency-us 300", "--link fm0-640 --q 6 --fixed-q"):
        off = rate(200, *options.split(), "--no-collision-recovery")
        on = rate(200, *options.split())
        print(f"| `{options}` | {off:.0f} | {on:.0f} | {100 * (on / off - 1):.0f} % |")


if __name__ == "__main__":
    main()
