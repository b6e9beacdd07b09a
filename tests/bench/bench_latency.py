"""How much receive-to-transmit delay each link survives against strict simulated tags."""
from program import events

LINKS = ("fm0-40", "m4-160", "m8-160", "m8-250")
TAGS = 20
STEP_US = 5


def success(link, latency_us, *options):
    """The share of ACKs to lone tags that brought an EPC."""
    summary = events("inventory", "--tags", TAGS, "--link", link, "--latency-us", latency_us,
                     "--no-collision-recovery", *options, status=None)[-1]
    return summary["reads"] / max(summary["single_slots"], 1)


def longest_latency(link, *options):
    """The most latency at which 99 % of them did."""
    low, high = 0, 1280 // STEP_US
    while high - low > 1:
        middle = (low + high) // 2
        good = success(link, middle * STEP_US, *options) >= 0.99
        low, high = (middle, high) if good else (low, middle)
    return low * STEP_US


def main():
    print("| Link | Limit in µs, not pipelined | Pipelined | Pipelined, 0-100 µs of jitter |")
    print("|---|---|---|---|")
    for link in LINKS:
        limits = (longest_latency(link, *options)
                  for options in (["--no-pipelining"], [], ["--jitter-us", 100]))
        print(f"| {link} | " + " | ".join(map(str, limits)) + " |")

    latencies = range(50, 1000, 100)
    print("\n| % success at µs, 0-100 µs of jitter | " + " | ".join(map(str, latencies)) + " |")
    print("|---" * (len(latencies) + 1) + "|")
    for link in LINKS:
        for name, options in (("not pipelined", ["--no-pipelining"]), ("pipelined", [])):
            shares = (success(link, us, "--jitter-us", 100, *options) for us in latencies)
            print(f"| {link}, {name} | " + " | ".join(f"{100 * s:.0f}" for s in shares) + " |")


if __name__ == "__main__":
    main()
