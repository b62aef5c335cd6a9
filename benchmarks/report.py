"""Measure the report page: its size, the time to write and to open it, and its frame times while it plays.

It needs Playwright, and `chromium` on PATH. The browser draws without a GPU. The paused page is the control:
its frame time is the shortest that the browser gives.
"""

import argparse
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

import quayflow as qf
from quayflow.experiments.studies.provenance import machine
from quayflow.report import write_report

FRAME_STAMPS = """async (seconds) => {
    const stamps = [await new Promise(requestAnimationFrame)];
    while (stamps.at(-1) - stamps[0] < 1000 * seconds) stamps.push(await new Promise(requestAnimationFrame));
    return stamps;
}"""


def print_frames(page: Page, state: str, seconds: float) -> None:
    frames_ms = np.diff(page.evaluate(FRAME_STAMPS, seconds))
    figures = 1000 / frames_ms.mean(), *np.percentile(frames_ms, [50, 99, 100])
    print(f"| {state} | " + " | ".join(f"{figure:.1f}" for figure in figures) + " |")


def print_playback(page: Page, seconds: float) -> None:
    print("| State | Frames a second | Median frame (ms) | 99th percentile (ms) | Longest (ms) |")
    print("|---|--:|--:|--:|--:|")
    print_frames(page, "paused", seconds)
    for speed, is_picked in ("20", False), ("1000", False), ("20", True):
        page.locator("#slider").fill("0")
        page.select_option("#speed", speed)
        if is_picked:
            page.locator("#fleet button").first.click()
        page.click("#play")
        print_frames(page, f"playing at {speed}×" + ", one AGV picked" * is_picked, seconds)
        if page.inner_text("#play") != "Pause":
            raise SystemExit("The replay ended during the measurement: use more --jobs or fewer --seconds.")
        page.click("#play")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=5000)
    parser.add_argument("--agvs", type=int, default=30)
    parser.add_argument("--solver", default="flow")
    parser.add_argument("--seconds", type=float, default=5, help="how long to watch each state")
    arguments = parser.parse_args()
    if not (chromium := shutil.which("chromium")):
        parser.error("there is no chromium on PATH")
    instance = qf.generate(arguments.jobs, arguments.agvs, seed=1)
    plan = qf.solve(instance, arguments.solver, time_limit=10)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = Path(folder, "report.html")
        began = time.perf_counter()
        write_report(instance, plan, path)
        writing_s = time.perf_counter() - began
        flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        page = browser.new_page(viewport={"width": 1440, "height": 1200})
        began = time.perf_counter()
        page.goto(path.as_uri())
        page.locator("#notice").wait_for(state="hidden")
        opening_s, size_mb = time.perf_counter() - began, path.stat().st_size / 1e6
        print("| Jobs × AGVs | File (MB) | Writing (s) | Opening (s) |\n|---|--:|--:|--:|")
        print(
            f"| {arguments.jobs} × {arguments.agvs} | {size_mb:.2f} | {writing_s:.2f} | {opening_s:.2f} |\n"
        )
        print_playback(page, arguments.seconds)
        print("\n{processor}, {cores} cores, {system}".format(**machine()) + f", Chromium {browser.version}.")


if __name__ == "__main__":
    main()
