"""How much receive-to-transmit delay each link survives against strict simulated tags."""
from statistics import mean

from program import events

LINKS = ("fm0-40", "fm0-57", "m4-160", "m8-160", "m8-250")
TAGS = 200
SEEDS = (1, 2, 3)
STEP_US = 10


def summary_of(tags, link, latency_us, seed, *options):
    return events("inventory", "--tags", tags, "--link", link, "--latency-us", latency_us,
                  "--seed", seed, *options, status=None)[-1]


def works(link, latency_us, seed, *options):
    """Whether every tag was found, and 99 % of the ACKs to lone tags brought an EPC."""
    summary = summary_of(TAGS, link, latency_us, seed, "--no-collision-recovery", *options)
    return summary["unique"] == TAGS and summary["reads"] >= 0.99 * summary["single_slots"]


def longest_latency(link, *options):
    """The most latency at which it works with every seed."""
    low, high = 0, 1280 // STEP_US
    while high - low > 1:
        middle = (low + high) // 2
        good = works(link, middle * STEP_US, SEEDS[0], *options)
        low, high = (middle, high) if good else (low, middle)
    while low and not all(works(link, low * STEP_US, seed, *options) for seed in SEEDS[1:]):
        low -= 1
    return low * STEP_US


def print_limits():
    print("| Link | Limit in µs, not pipelined | Pipelined | Pipelined, 0-100 µs of jitter |")
    print("|---|---|---|---|")
    for link in LINKS:
        limits = (longest_latency(link, *options)
                  for options in (["--no-pipelining"], [], ["--jitter-us", 100]))
        print(f"| `{link}` | " + " | ".join(map(str, limits)) + " |")


def print_rates():
    print("\n| Latency, µs | Link | Tags a second, 300 tags: mean | Least |\n|---|---|---|---|")
    for link, latency_us in [("auto", us) for us in (50, 200, 450, 700, 850)] + [("fm0-40", 700)]:
        summaries = [summary_of(300, link, latency_us, seed) for seed in range(1, 6)]
        assert all(summary["unique"] == 300 for summary in summaries), summaries
        rates = [summary["tags_per_s"] for summary in summaries]
        name = f"`auto`: `{summaries[0]['link']}`" if link == "auto" else f"`{link}`"
        print(f"| {latency_us} | {name} | {mean(rates):.0f} | {min(rates):.0f} |")


if __name__ == "__main__":
    print_limits()
    print_rates()
