"""A heuristic of one's own: each AGV in turn takes the job whose pickup is nearest, as the crow flies.

quayflow gap xiamen-30x4 --solvers examples/nearest_job.py:nearest_job,gwo
"""

import math
import random


def nearest_job(instance, seed):
    def place(station):
        node = instance.layout.node_by_id[instance.station(station).node]
        return node.x_m, node.y_m

    def nearest_to(station):
        return min(waiting, key=lambda job: math.dist(place(station), place(job.pickup)))

    waiting = random.Random(seed).sample(instance.jobs, len(instance.jobs))
    sequences = [[] for _ in range(instance.fleet.size)]
    for turn in range(len(instance.jobs)):
        sequence = sequences[turn % len(sequences)]
        sequence.append(nearest_to(sequence[-1].dropoff) if sequence else waiting[0])
        waiting.remove(sequence[-1])
    return [[job.id for job in sequence] for sequence in sequences]
