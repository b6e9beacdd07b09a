"""gen2 view on a 1 GB trace; and the time that gen2 audit and gen2 prng report take."""
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from program import PROGRAM, gen2
from view_page import data_of, repeat_recording

TRACE_BYTES = 2 ** 30
PAGE_LIMIT_BYTES = 20_000_000


def usage_of(*arguments):
    """CPU seconds and peak MB."""
    process = subprocess.Popen([PROGRAM, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000


def time_to_open(page):
    try:
        import browser
    except ImportError:
        return "needs Selenium"
    if not browser.AVAILABLE:
        return "needs Chromium"
    with browser.chromium() as driver:
        driver.execute_cdp_cmd("Performance.enable", {"timeDomain": "threadTicks"})
        browser.open_page(driver, page)
        metrics = driver.execute_cdp_cmd("Performance.getMetrics", {})["metrics"]
        busy_s, = (metric["value"] for metric in metrics if metric["name"] == "TaskDuration")
        return f"{busy_s:.2f} s of CPU on the page's thread"


def main():
    gen2("auth", "--read", 4, "--record", "auth")
    audit_s, _ = usage_of("audit", "auth")
    report_s, _ = usage_of("prng", "report")
    gen2("inventory", "--tags", 200, "--link", "m4-250", "--record", "round")
    repeat_recording("round", "long", TRACE_BYTES)
    view_s, memory = usage_of("view", "long", "-o", "page.html")
    page = Path("page.html")
    data, size = data_of(page), page.stat().st_size

    print("| Measure | Result |\n|---|---|")
    print(f"| `view` of a 1 GB trace ({data['samples'] / data['rate_hz']:.0f} s of inventory) "
          f"| {view_s:.1f} s of CPU, {memory:.0f} MB of memory |")
    print(f"| Its page | {size / 1e6:.1f} MB |")
    print(f"| Frames listed | {len(data['frames']):,} of {data['heard_frames']:,} |")
    print(f"| Reads charted | {len(data['reads']):,} of {data['heard_reads']:,} |")
    print(f"| Opening it in Chromium, to the first drawing | {time_to_open(page)} |")
    print(f"| `audit` of one exchange and its session | {audit_s:.3f} s of CPU |")
    print(f"| `prng report` | {report_s:.1f} s of CPU |")
    return size >= PAGE_LIMIT_BYTES


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    sys.exit(main())
