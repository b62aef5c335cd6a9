"""A small genetic algorithm on top of the `Evaluator`, as a start for one's own.

quayflow gap xiamen-30x4 --solvers examples/genetic.py:genetic,gwo
"""

import numpy as np

import quayflow as qf


def genetic(instance, seed, constraints=(), iterations=300, size=100):
    rng, evaluator = np.random.default_rng(seed), qf.Evaluator(instance, constraints)
    jobs, agvs = len(instance.jobs), instance.fleet.size

    def fittest(orders):
        scores = evaluator.evaluate(orders)
        return orders[np.lexsort((scores.value, scores.violation))[:size]]

    def child(mother, father):
        """A stretch of the mother's order, the other jobs in the father's order, and one swap."""
        begin, end = sorted(rng.integers(jobs + 1, size=2))
        others = father[~np.isin(father, mother[begin:end])]
        order = np.insert(others, begin, mother[begin:end])
        swapped = rng.integers(jobs, size=2)
        order[swapped] = order[swapped[::-1]]
        return order

    population = fittest(rng.random((size, jobs)).argsort())
    for _ in range(iterations):
        couples = population[rng.integers(size, size=(size, 2))]
        population = fittest(np.vstack([population, [child(*couple) for couple in couples]]))
    return [[instance.jobs[job].id for job in share] for share in np.array_split(population[0], agvs)]
