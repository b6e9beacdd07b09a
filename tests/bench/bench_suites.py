"""What each suite costs a tag: the firmware on an emulated Cortex-M0, met by our reader."""
from statistics import mean

import firmware

LINK = "m4-250"
RUNS = 20
SUITES = ("paper", "ascon", "aes")
ACK = "01"


def one_run(suite, seed):
    with firmware.emulate(suite, seed=seed) as tag:
        _, exchanges = firmware.meet(tag, "auth", *firmware.SECRET_OPTIONS[suite], "--link", LINK,
                                     "--seed", seed)
    steps = firmware.authentication(exchanges)
    reports = [step.report for step in steps]
    return {
        "Stack used, bytes": exchanges[-1].report.stack_bytes,
        "Instructions an authentication": sum(r.instructions for r in reports),
        "Of those, in the suite": sum(r.suite_instructions for r in reports),
        "Random bits": sum(r.random_bits for r in reports),
        "Writes to non-volatile memory": sum(r.saves for r in reports),
        "Bytes that they change": sum(r.changed_bytes for r in reports),
        "Bits from the reader": sum(len(step.command) for step in steps),
        "Bits from the tag": sum(len(r.bits) for r in reports),
        "Air time, µs": sum(step.end_s - step.start_s for step in steps) * 1e6,
    }


def costs(suite):
    (flash, ram), (plain_flash, _) = map(firmware.flash_and_ram, (suite, "plain"))
    runs = [one_run(suite, seed) for seed in range(1, RUNS + 1)]
    return {"Flash, bytes": flash, "Of those, more than a plain tag": flash - plain_flash,
            "Static RAM, bytes": ram, "Worst-case stack, bytes": firmware.deepest_stack(suite),
            **{row: mean(run[row] for run in runs) for row in runs[0]}}


def main():
    firmware.build()
    columns = [costs(suite) for suite in SUITES]
    print(f"Means of {RUNS} authentications of a private tag, on link {LINK}.\n")
    print("| | " + " | ".join(SUITES) + " |\n" + "|---" * (1 + len(SUITES)) + "|")
    for row in columns[0]:
        print(f"| {row} | " + " | ".join(f"{column[row]:,.0f}" for column in columns) + " |")
    with firmware.emulate("plain", "3074257BF7194E4000001A85") as tag:
        _, exchanges = firmware.meet(tag, "inventory", "--link", LINK)
    ack = next(e.report for e in exchanges if e.command.startswith(ACK))
    flash, ram = firmware.flash_and_ram("plain")
    print(f"\nA plain tag: {flash:,} bytes of flash, {ram:,} of static RAM, a worst-case stack of "
          f"{firmware.deepest_stack('plain'):,}, and {ack.instructions:,} instructions to answer "
          "an ACK.")


if __name__ == "__main__":
    main()
