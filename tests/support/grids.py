"""Small grids to test on."""

import math
import random
from dataclasses import replace

from cofail.model.builder import Generator, GridBuilder, Link, Node
from cofail.model.elements import HvdcLine
from cofail.model.words import POWER


def random_grid(seed, *, most_nodes=12, ties=False, negative=False, references=0):
    """With parallel links, bridges, phase shifts, HVDC, unrated links and, at times, several islands."""
    rng = random.Random(seed)
    n = rng.randint(2, most_nodes)
    builder = GridBuilder(f"random{seed}", POWER)
    for node in range(n):
        builder.add_node(Node(str(node), load=rng.choice([0, rng.uniform(-20, 100)])))
        for _ in range(rng.choice([0, 0, 1, 2])):
            output = rng.uniform(-20, 120)
            builder.add_generator(Generator(str(node), output, 0, rng.choice([math.nan, output + rng.uniform(-5, 60)])))
    pairs = [(node, rng.randrange(node)) for node in range(1, n) if node == 1 or rng.random() < 0.93]
    pairs += [rng.sample(range(n), 2) for _ in range(rng.randint(0, n + 2))]
    tie_share = rng.choice([0.2, 0.6]) if ties else 0
    for a, b in pairs:
        strength, shift = 10 ** rng.uniform(1.5, 3.5), rng.uniform(-0.05, 0.05) * (rng.random() < 0.15)
        if rng.random() < tie_share:
            strength, shift = math.inf, 0
        elif negative and rng.random() < 0.15:
            strength = -strength
        rating = rng.uniform(20, 150) * (rng.random() < 0.85)
        builder.add_link(Link(str(a), str(b), strength, {"A": rating}, shift))
    if rng.random() < 0.3:
        builder.add_hvdc(HvdcLine(*map(str, rng.sample(range(n), 2)), 30, 29))
    if not references:
        return builder.build()
    for node in rng.sample(list(builder.nodes.values()), min(references, n)):
        node.reference, node.angle = True, rng.uniform(-0.1, 0.1)
    return replace(builder.build(), slack="reference")


def small_grid(links, injections):
    """From (start, end, strength[, rating]) and {node: injection}."""
    builder = GridBuilder("small", POWER)
    for node in dict.fromkeys(end for link in links for end in link[:2]):
        builder.add_node(Node(str(node)))
    for start, end, strength, *rating in links:
        builder.add_link(Link(str(start), str(end), strength, {"A": rating[0] if rating else 0}))
    for node, injection in injections.items():
        builder.add_injection(str(node), injection)
    return builder.build()


def with_link_states(grid, **columns):
    point = grid.operating_point
    return replace(grid, operating_point=replace(point, links=replace(point.links, **columns)))


def random_ac_grid(seed, *, most_nodes=14, ties=False):
    """Lightly loaded and in one piece, with transformers, phase shifters, shunts and narrow reactive limits."""
    rng = random.Random(seed)
    n, builder = rng.randint(5, most_nodes), GridBuilder(f"ac{seed}", POWER)
    for node in range(n):
        load = rng.choice([0, rng.uniform(5, 30)])
        shunts = {"conductance": rng.choice([0, 0, 1.5]), "susceptance": rng.choice([0, 0, 6])}
        builder.add_node(
            Node(str(node), load, reference=node == 0, reactive_load=0.3 * load, area=str(node % 2 + 1), **shunts)
        )
        for _ in range(1 if node == 0 else rng.choice([0, 0, 1, 2])):
            most = rng.choice([4, 15, 100])
            setpoint = rng.choice([1.02, 1.02, 1.02, math.nan]) if node else 1.02
            limits = {"min_reactive": -most / 2, "max_reactive": most, "reactive_output": 2.0}
            builder.add_generator(Generator(str(node), rng.uniform(5, 30), 0, 200, setpoint=setpoint, **limits))
    pairs = [(node, rng.randrange(node)) for node in range(1, n)] + [rng.sample(range(n), 2) for _ in range(n // 2)]
    for a, b in pairs:
        x = rng.uniform(0.02, 0.1)
        link = Link(str(a), str(b), ratings={"A": rng.uniform(25, 80)}, resistance=x / 6, reactance=x, charging=0.02)
        if ties and rng.random() < 0.25:
            link.resistance = link.reactance = link.charging = 0
        elif rng.random() < 0.2:
            link.tap, link.shift, link.start_susceptance = rng.uniform(0.98, 1.02), rng.uniform(-0.02, 0.02), -0.01
        builder.add_link(link)
    return builder.build()
