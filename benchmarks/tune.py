"""Tune the search's parameters by an evolution strategy: `python -m benchmarks.tune --help`.

Each trial plans every case for a few seconds. Runs are noisy and the optimum is flat, so confirm a result
with `python -m benchmarks` before you make it the default.
"""

import argparse
import math
import random
from dataclasses import asdict, replace
from statistics import fmean

from cfp_controller import read_network
from cfp_controller.model.options import Options
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Problem
from cfp_controller.planner.problem.preparation import prepare
from cfp_controller.planner.search import CFP, FIPP, HYBRID, Modes
from cfp_controller.planner.search.annealing import anneal
from cfp_controller.planner.search.parameters import Parameters

# Network, ways of switching, reach in km.
CASES = [
    ("topohub:sndlib/nobel-us", CFP, None),
    ("topohub:sndlib/atlanta", FIPP, None),
    ("topohub:sndlib/nobel-us", HYBRID, 4000),
    ("topohub:sndlib/geant", HYBRID, None),
]
DEFAULTS = asdict(Parameters())


def problem_of(source: str, km: float | None) -> Problem:
    network = read_network(source, all_pairs=1)
    return prepare(network, Options(reach=km)).problem


def score(parameters: Parameters, cases: list[tuple[Problem, Modes]], seconds: float, seed: int) -> float:
    """The geometric mean of the costs, regenerators included."""
    logs = []
    for problem, modes in cases:
        design = anneal(problem, Budget.of(seconds, seed), None, lambda: 0, modes, parameters)
        if design is None:
            return math.inf
        logs.append(math.log(design.objective(problem)))
    return math.exp(fmean(logs))


def with_logs(logs: dict[str, float]) -> Parameters:
    values = {}
    for name, log in logs.items():
        value = min(math.exp(log), Parameters.most(name))
        values[name] = max(1, round(value)) if isinstance(DEFAULTS[name], int) else round(value, 4)
    return replace(Parameters(), **values)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=DEFAULTS, metavar="PARAMETER")
    parser.add_argument("--generations", type=int, default=10)
    parser.add_argument("--trials", type=int, default=12, help="in each generation")
    parser.add_argument("--seconds", type=float, default=3.0, help="for each case of a trial")
    parser.add_argument("--spread", type=float, default=0.3, help="of a parameter's logarithm")
    given = parser.parse_args()
    cases = [(problem_of(source, km), modes) for source, modes, km in CASES]
    rng = random.Random(0)
    centre = {name: math.log(DEFAULTS[name]) for name in given.names}
    for generation in range(given.generations):
        trials = [{n: rng.gauss(log, given.spread) for n, log in centre.items()} for _ in range(given.trials)]
        scores = [score(with_logs(trial), cases, given.seconds, generation) for trial in trials]
        best = sorted(range(given.trials), key=scores.__getitem__)[: max(1, given.trials // 3)]
        centre = {name: fmean(trials[i][name] for i in best) for name in centre}
        values = asdict(with_logs(centre))
        print(f"{fmean(scores):.1f}", *(f"{name}={values[name]}" for name in centre), flush=True)


if __name__ == "__main__":
    main()
