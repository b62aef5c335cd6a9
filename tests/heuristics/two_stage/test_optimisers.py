import numpy as np
import pytest
from scipy import stats

import quayflow as qf
from quayflow.compiled import lean_kernel
from quayflow.heuristics.two_stage.draws import uniform_pair
from quayflow.heuristics.two_stage.gwo import GreyWolves
from quayflow.heuristics.two_stage.keys import Decoder
from quayflow.heuristics.two_stage.pso import Particles
from quayflow.heuristics.two_stage.sfla import Frogs
from quayflow.heuristics.two_stage.slpso import SocialLearners
from quayflow.heuristics.two_stage.swarm import Swarm

OPTIMISERS = {"gwo": GreyWolves, "pso": Particles, "slpso": SocialLearners, "sfla": Frogs}


class Sphere:
    """The squared distance to a point off the centre, so that drifting to the middle does not find it."""

    def __init__(self):
        self.seen = []

    def estimate(self, keys):
        self.seen.append(values := ((keys - np.linspace(0.2, 0.7, keys.shape[1])) ** 2).sum(axis=1))
        return values

    def settle(self, keys, values, cutoff):
        pass

    def identity(self, keys):
        return keys.tobytes()


def searched(name, fitness, size=50, dimensions=6, iterations=200, seed=1):
    with Swarm(fitness, size, dimensions, seed) as swarm:
        optimiser = OPTIMISERS[name](swarm)
        for done in range(iterations):
            optimiser.step(done / iterations)
    return swarm


@lean_kernel
def draw(stream, numbers):
    for position in range(len(numbers)):
        numbers[position, 0], numbers[position, 1] = uniform_pair(stream, position)


def drawn(stream, count):
    numbers = np.zeros((count, 2))
    draw(np.uint64(stream), numbers)
    return numbers


def test_the_draws_are_those_of_splitmix64():
    first_output_for_seed_0 = 0xE220A8397B1DCDAF
    halves = [first_output_for_seed_0 % 2**24, (first_output_for_seed_0 >> 32) % 2**24]
    numbers = drawn(0, 20_000)
    assert list(numbers[1] * 2**24) == halves
    assert stats.kstest(numbers.ravel(), "uniform").pvalue > 0.01


@pytest.mark.parametrize("name", OPTIMISERS)
def test_each_finds_the_bottom_of_a_sphere_far_better_than_random_search(name):
    swarm = searched(name, Sphere())
    by_chance = Sphere().estimate(np.random.default_rng(1).random((swarm.evaluations, 6))).min()
    assert swarm.best.value < by_chance / 5


@pytest.mark.parametrize("name", OPTIMISERS)
@pytest.mark.parametrize("size", [3, 7, 50])
def test_the_swarm_keeps_its_range_its_count_and_its_three_best(name, size):
    sphere = Sphere()
    swarm = searched(name, sphere, size, iterations=10)
    seen = np.concatenate(sphere.seen)
    assert swarm.evaluations == len(seen)
    assert [leader.value for leader in swarm.leaders] == list(np.unique(seen)[:3])
    assert swarm.keys.min() >= 0 and swarm.keys.max() <= 1
    assert swarm.values == pytest.approx(sphere.estimate(swarm.keys))


@pytest.mark.parametrize("name", OPTIMISERS)
def test_each_schedules_better_than_random_keys_given_as_many_evaluations(name):
    found, by_chance = [], []
    for seed in range(8):
        instance = qf.generate(30, 4, seed=seed)
        last = qf.solve(instance, name, iterations=200, seed=seed, pairing=False).trace.history[-1]
        keys = np.random.default_rng(seed).random((last.evaluations, 30), np.float32)
        found.append(last.value)
        by_chance.append(Decoder(instance, [(job,) for job in range(30)]).energies(keys).min())
    assert np.mean(found) < np.mean(by_chance)


def one_step(name, progress=0.0):
    """A swarm of 9 × 5 after one step, with its keys and leaders before it and a twin of its generator."""
    with Swarm(Sphere(), 9, 5, seed=3) as swarm:
        twin = np.random.default_rng()
        twin.bit_generator.state = swarm.rng.bit_generator.state
        before, leaders = swarm.keys.astype(float), [leader.keys for leader in swarm.leaders]
        OPTIMISERS[name](swarm).step(progress)
    return swarm.keys, before, leaders, twin


def test_a_wolf_moves_by_the_papers_equations_16_to_20():
    after, before, leaders, twin = one_step("gwo", progress=0.25)
    a, leaders = 1.5, np.array(leaders).T
    for x, moved, stream in zip(before, after, twin.bit_generator.random_raw(9), strict=True):
        r1, r2 = drawn(stream, 15).T.reshape(2, 5, 3)
        points = leaders - (2 * a * r1 - a) * abs(2 * r2 * leaders - x[:, None])
        assert moved == pytest.approx(points.mean(axis=1).clip(0, 1), abs=1e-6)


def test_a_particle_at_rest_on_its_own_best_is_pulled_only_towards_the_swarms_best():
    after, before, leaders, twin = one_step("pso")
    for x, moved, stream in zip(before, after, twin.bit_generator.random_raw(9), strict=True):
        assert moved == pytest.approx(
            x + (drawn(stream, 5)[:, 1] * (leaders[0] - x)).clip(-0.2, 0.2), abs=1e-6
        )


def test_a_social_learner_copies_each_key_from_a_better_particle():
    after, before, _, twin = one_step("slpso")
    ranking = Sphere().estimate(before).argsort()
    twin.random(9)  # In up to 100 dimensions every particle but the best learns.
    assert list(after[ranking[0]]) == list(before[ranking[0]])
    for rank, stream in enumerate(twin.bit_generator.random_raw(8), 1):
        x, (_, r2, r3, choice) = before[ranking[rank]], drawn(stream, 10).reshape(5, 4).T
        teachers = before[ranking[(choice * rank).astype(int)], range(5)]
        expected = x + r2 * (teachers - x) + r3 * (0.01 * 5 / 100) * (before.mean(axis=0) - x)
        assert after[ranking[rank]] == pytest.approx(expected, abs=1e-6)


def test_a_frog_that_cannot_improve_tries_two_leaps_and_is_then_replaced():
    class Flat(Sphere):
        def estimate(self, keys):
            return np.zeros(len(keys))

    # 10 memeplexes take 5 turns each, of 3 evaluations.
    assert searched("sfla", Flat(), iterations=1).evaluations == 50 + 10 * 5 * 3
