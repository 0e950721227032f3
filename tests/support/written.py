"""A small grid with every kind of equipment, and for each setting the same change written into its data by hand."""

import math
from dataclasses import dataclass, replace
from itertools import product

from cofail.model.builder import Generator, GridBuilder, Link, Node
from cofail.model.elements import HvdcLine, Load, Shunt, TapChanger
from cofail.model.words import POWER

RATINGS = {"1-2": 95, "2-3": 60, "1-4": 95, "2-5": 60, "3-6": 70, "4-5": 45, "5-6": 45, "4-7": 60, "5-8": 50, "6-9": 50}
RATINGS |= {"7-8": 40, "8-9": 45, "1-5": 80, "3-5": 50}
FILES = {
    "winter.csv": "link,rating\n4-7,35\n2-5,90\n",
    "west.mon": "MONITOR BRANCH FROM BUS 4 TO BUS 5\nMONITOR BRANCH FROM BUS 7 TO BUS 8\nEND\n",
    "day.csv": "time,factor\n2026-01-01 00:00,1\n2026-01-01 01:00,0.7\n2026-01-01 02:00,1.15\n",
}


@dataclass
class Data:
    nodes: dict
    links: dict
    units: dict
    loads: dict
    shunt: Shunt
    hvdc: HvdcLine
    ratios: tuple = (0.97, 1.0, 1.03)
    control: tuple = ("voltage", "8", 1.0, 1.03)


def _line(name, rating, reactance=0.08):
    ratings = {"A": rating, "B": 1.15 * rating}
    return Link(*name.split("-"), ratings=ratings, resistance=reactance / 8, reactance=reactance, charging=0.01)


def _data():
    limits = {"kv": 110, "min_voltage": 0.94, "max_voltage": 1.06}
    nodes = {
        str(k): Node(str(k), x=x, y=y, area=str(1 + (x > 0)), reference=k == 1, **limits)
        for k, (y, x) in enumerate(product(range(3), range(3)), 1)
    }
    links = {name: _line(name, rating, 0.06 + 0.007 * k) for k, (name, rating) in enumerate(RATINGS.items())}
    links["3-5"].in_service = False
    reactive = {"setpoint": 1.02, "min_reactive": -90, "max_reactive": 90}
    units = {
        node: Generator(node, output, 0, most, **reactive)
        for node, output, most in (("1", 140, 400), ("3", 60, 130), ("9", 20, 70))
    }
    loads = {
        node: Load(node, mw, mw / 4) for node, mw in {"2": 25, "4": 30, "5": 45, "6": 35, "7": 45, "8": 40}.items()
    }
    return Data(nodes, links, units, loads, Shunt("8", 0, 10, steps=(0, 10, 20)), HvdcLine("2", "7", 10, 10, "cable"))


def written(*changes):
    data, builder = _data(), GridBuilder("nine", POWER)
    for change in changes:
        change(data)
    for node in data.nodes.values():
        builder.add_node(node)
    for link in data.links.values():
        builder.add_link(link)
    for unit in data.units.values():
        builder.add_generator(unit)
    for load in data.loads.values():
        builder.add_load(load)
    builder.add_shunt(data.shunt)
    builder.add_hvdc(data.hvdc)
    builder.tap_changers.append(
        TapChanger(list(data.links).index("5-8"), data.ratios, (0,) * 3, (1,) * 3, (1,) * 3, *data.control)
    )
    return builder.build()


def with_two_circuits(data):
    data.links["2-5"].n_circuits = data.links["5-8"].n_circuits = 2


def _set(item, **values):
    for name, value in values.items():
        setattr(item, name, value)


def _rated(data, rate):
    for name, link in data.links.items():
        link.ratings = {**link.ratings, "A": rate(name, link.ratings)}


def _scaled(data):
    """The load rises by 22 MW, which the generators share by their headroom."""
    room = {name: unit.maximum - unit.output for name, unit in data.units.items()}
    for load in data.loads.values():
        _set(load, active=1.1 * load.active, reactive=1.1 * load.reactive)
    for name, unit in data.units.items():
        unit.output += 22 * room[name] / sum(room.values())


def _split(data):
    data.nodes["5b"] = replace(data.nodes["5"], id="5b", x=0.9, y=0.7)
    _set(data.links["1-5"], end="5b", name="1-5")
    _set(data.links["5-6"], start="5b", name="5-6")


def _tapped(data):
    data.links["5-8"].tap *= 1.03
    data.ratios = tuple(ratio / 1.03 for ratio in data.ratios)


def _shed(data):
    load = data.loads["7"]
    _set(load, active=load.active - 15, reactive=load.reactive * (1 - 15 / load.active))


def _limited(data):
    for node in data.nodes.values():
        _set(node, min_voltage=0.985, max_voltage=1.05)


def _added(data):
    data.links["5-7"] = Link("5", "7", ratings={"A": 30, "B": 30}, resistance=0, reactance=0.1)


CHANGES = {
    "ratings": ("winter.csv", lambda d: _rated(d, lambda name, own: {"4-7": 35, "2-5": 90}.get(name, own["A"]))),
    "rating_set": ("B", lambda d: _rated(d, lambda _, own: own["B"])),
    "close": ("3-5", lambda d: _set(d.links["3-5"], in_service=True)),
    "add": ("5,7,0.1,30", _added),
    "double": ("7-8", lambda d: d.links.update({"7-8/2": replace(d.links["7-8"])})),
    "load_factor": (1.1, _scaled),
    "rating_factor": (0.85, lambda d: _rated(d, lambda _, own: 0.85 * own["A"])),
    "out": ("2-3", lambda d: d.links.pop("2-3")),
    "split": ("5,1-5,5-6", _split),
    "shift": ("2-5,2", lambda d: _set(d.links["2-5"], shift=math.radians(2))),
    "hvdc": ("cable,15", lambda d: _set(d.hvdc, sent=25, received=25)),
    "setpoint": ("9,0.98", lambda d: _set(d.units["9"], setpoint=0.98)),
    "shunt": ("8,-10", lambda d: _set(d.shunt, susceptance=0)),
    "tap": ("5-8,0.03", _tapped),
    "move": ("9,25", lambda d: _set(d.units["9"], output=d.units["9"].output + 25)),
    "shed": ("7,15", _shed),
    "voltage": ("0.985,1.05", _limited),
}
"""By setting, in the order in which a study applies them: a value, and the same change by hand."""
