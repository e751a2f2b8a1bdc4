"""Traffic on 2 to 64 oversubscribed ranks, and from it a MODEL of machines that we do not have.

Source scripts/oversubscribe.sh first. docs/scaling.md explains the model.
"""

import json
import math
import sys
import tempfile
from typing import NamedTuple

from aampi._particles.pacing import _WINDOW_HOPS
from benchmarks.processes import LAUNCHER, measure, run_aampi
from benchmarks.tables import header, row

SIZE, T_END, FIELD_STEPS = 2048, 2.0**19, 4
# Assumed: seconds a message; and bytes a second for each rank, within one node and beyond it.
LATENCY, NODE_BANDWIDTH, NETWORK_BANDWIDTH, RANKS_A_NODE = 5e-6, 2e9, 2e8, 64
STRONG = [(16384, 2**power) for power in range(1, 10, 2)]
WEAK = [(2048 * 2**power, 4**power) for power in range(7)]
LARGEST = [(131072, 1024), (131072, 2048)]


class Costs(NamedTuple):
    exact: float  # seconds a site, for the whole run
    step: float  # seconds a site
    window: float  # seconds, with one neighbour
    late_hops: float  # of a particle in a window


def measure_costs():
    with tempfile.TemporaryDirectory() as folder:
        exact = run_aampi(f"--size 8192 --t-end {T_END}", folder, repeats=1).seconds / 8192**2
        step = run_aampi("--method spde --size 4096 --t-end 8 --drop-state", folder, repeats=1).seconds / 128 / 4096**2
    windows = measure([LAUNCHER, "-n", 2, sys.executable, "-m", "benchmarks.windows"]).printed.split()
    return Costs(exact, step, *map(float, windows))


def bandwidth(ranks):
    return NODE_BANDWIDTH if ranks <= RANKS_A_NODE else NETWORK_BANDWIDTH


def transpose_seconds(size, ranks, bytes_a_site):
    return (ranks - 1) * (LATENCY + bytes_a_site * (size / ranks) ** 2 / bandwidth(ranks))


def exact_seconds(size, ranks, traffic, costs):
    """Edge effects are those measured on strips of this height or thinner. Bytes grow with the length of the edge."""
    computing = costs.exact * size**2 / ranks
    if ranks == 1:
        return computing
    like = next(entry for entry in traffic[1:] if SIZE / entry["ranks"] <= size / ranks)
    counted, alone = like["exact"], traffic[0]["exact"]
    imbalance = counted["slowest"] * like["ranks"] / alone["work"]
    windows = counted["windows"] + alone["hops"] * (size / SIZE) ** 2 / ranks / _WINDOW_HOPS
    messages, reductions = (counted[name] / counted["windows"] for name in ("messages", "reductions"))
    neighbours = counted["messages"] / counted["exchanges"]
    each_window = costs.window * neighbours + LATENCY * (messages + reductions * math.log2(ranks))
    sending = counted["bytes"] * size / SIZE / bandwidth(ranks) + transpose_seconds(size, ranks, 8)
    return computing * imbalance + windows * each_window + sending


def print_traffic(traffic):
    header(
        "ranks", "windows", "rounds", "messages", "MB sent", "extra work", "imbalance", "`spde`: messages", "MB sent"
    )
    for entry in traffic[1:]:
        exact, spde = entry["exact"], entry["spde"]
        row(
            entry["ranks"],
            f"{exact['windows']:.0f}",
            exact["exchanges"] + exact["reductions"],
            exact["messages"],
            f"{exact['bytes'] / 1e6:.1f}",
            f"{exact['work'] / traffic[0]['exact']['work'] - 1:+.0%}",
            f"{exact['slowest'] * entry['ranks'] / exact['work']:.2f}",
            f"{spde['messages']:.0f}",
            f"{spde['bytes'] / 1e6:.1f}",
        )


def print_model(traffic, costs):
    header("size", "ranks", "`exact`, whole run", "efficiency", "`spde`, one step", "efficiency")
    for size, ranks in sorted({*STRONG, *WEAK, *LARGEST}):
        share, exact = size**2 / ranks, exact_seconds(size, ranks, traffic, costs)
        step = costs.step * share + transpose_seconds(size, ranks, 16)
        efficiencies = f"{costs.exact * share / exact:.0%}", f"{costs.step * share / step:.0%}"
        row(size, ranks, f"{exact:.3g} s", efficiencies[0], f"{step:.2g} s", efficiencies[1])


def main():
    printed = measure([LAUNCHER, "-n", 64, sys.executable, "-m", "benchmarks.traffic"]).printed
    traffic = [json.loads(line) for line in printed.splitlines() if line.startswith("{")]
    if any(entry["exact"]["counts"] != traffic[0]["exact"]["counts"] for entry in traffic):
        sys.exit("the counts depend on the number of ranks")
    print(f"Measured on the busiest rank. The counts are identical on 1 to {traffic[-1]['ranks']} ranks.")
    print_traffic(traffic)
    costs = measure_costs()
    print(f"\nAt the end of a run, a particle makes {costs.late_hops:.0f} hops in a window.")
    print(f"\nMODEL, from {costs.exact * 1e9:.0f} ns a site for exact, {costs.step * 1e9:.1f} ns a site for a step,")
    print(f"and {costs.window * 1e3:.2f} ms a window")
    print_model(traffic, costs)


if __name__ == "__main__":
    main()
