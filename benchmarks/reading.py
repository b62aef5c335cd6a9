"""How reading time grows with a file's rows, beside the standard csv and json modules on the same file.

Those modules only split the text, so they are a floor, not a rival. Run: python benchmarks/reading.py
"""

import argparse
import csv
import json
import logging
import os
import platform
import tempfile
import time
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from python_calamine import CalamineWorkbook

import quayflow as qf
from quayflow.formats.files.table_file import write_table
from quayflow.formats.layouts.reading import read_layout


def split_csv(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def split_json(path):
    return json.loads(path.read_bytes())


def split_workbook(path):
    return CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()


def files_of(rows, folder):
    """Each kind of file: its name, its path, our reader, and the floor with its name."""
    instance = qf.generate(jobs=rows, agvs=30, seed=1)
    moves = [(job.id, job.pickup, job.dropoff) for job in instance.jobs]
    read_jobs = partial(qf.read, layout="xiamen", agvs=30)
    header, start = ["id", "pickup", "dropoff"], datetime(2025, 3, 1)

    write_table(path := folder / "jobs.csv", header, moves)
    yield "job list, CSV", path, read_jobs, "csv", split_csv
    dated = [(*move, str(start + timedelta(seconds=7 * n))) for n, move in enumerate(moves)]
    write_table(path := folder / "dated.csv", [*header, "release"], dated)
    yield "job list with dates, CSV", path, read_jobs, "csv", split_csv
    write_table(path := folder / "jobs.xlsx", header, moves)
    yield "job list, XLSX", path, read_jobs, "calamine", split_workbook
    instance.write(path := folder / "instance.json")
    yield "instance, JSON", path, qf.read, "json", split_json
    nodes = rows // 4
    lanes = [(n, (n + step) % nodes, 10 + n / 7) for n in range(nodes) for step in (1, 2, 3, 4)]
    write_table(path := folder / "lanes.csv", ["from", "to", "length"], lanes)
    yield "lanes, CSV", path, read_layout, "csv", split_csv


def best_s(read, path, repeats):
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        read(path)
        times.append(time.perf_counter() - began)
    return min(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[10_000, 100_000])
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| File | Rows | quayflow, s | µs a row | Floor | Floor, s |\n|---|--:|--:|--:|---|--:|")
    for rows in arguments.rows:
        with tempfile.TemporaryDirectory() as folder:
            for name, path, ours, floor_name, floor in files_of(rows, Path(folder)):
                ours_s, floor_s = (best_s(read, path, arguments.repeats) for read in (ours, floor))
                each_us = ours_s / rows * 1e6
                print(f"| {name} | {rows:,} | {ours_s:.3f} | {each_us:.1f} | {floor_name} | {floor_s:.3f} |")


if __name__ == "__main__":
    main()
