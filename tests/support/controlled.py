"""Seeded grids that use each AC control, built by the peers themselves."""

import random
import warnings

from support.peers import named

N = 8


def _mesh(rng):
    """Give a ring with three chords, and a length in km for each line."""
    ends = [(k, (k + 1) % N) for k in range(N)] + [(0, 4), (1, 5), (2, 6)]
    return [(start, end, rng.uniform(25, 70)) for start, end in ends]


def powsybl_network(seed):
    """Remote and shared regulation, an SVC, a VSC and an LCC line, limits by side, a tap changer and a shunt."""
    import pypowsybl as pp

    rng, n = random.Random(seed), pp.network.create_empty()
    n.create_substations(id="S")
    for bus, kv in [*((f"b{k}", 225) for k in range(N)), ("u1", 20), ("u2", 20), ("u3", 20), ("town", 63)]:
        n.create_voltage_levels(id=f"V{bus}", substation_id="S", topology_kind="BUS_BREAKER", nominal_v=kv)
        n.create_buses(id=bus, voltage_level_id=f"V{bus}")

    def at(bus):
        return {"voltage_level_id": f"V{bus}", "bus_id": bus}

    def between(first, second):
        return {
            "voltage_level1_id": f"V{first}",
            "bus1_id": first,
            "voltage_level2_id": f"V{second}",
            "bus2_id": second,
        }

    for start, end, km in _mesh(rng):
        name, half = f"L{start}{end}", 1.5e-6 * km
        n.create_lines(
            id=name, r=0.06 * km, x=0.4 * km, g1=0, b1=half, g2=0, b2=half, **between(f"b{start}", f"b{end}")
        )
        for side in rng.choice([["ONE"], ["TWO"], ["ONE", "TWO"]]):
            limit = {"type": "CURRENT", "value": rng.uniform(400, 700), "acceptable_duration": -1}
            n.create_operational_limits(element_id=name, side=side, name="permanent", **limit)
    for low, high, kv in (("u1", "b2", 20), ("u2", "b2", 20), ("u3", "b6", 20), ("town", "b7", 63)):
        windings = {"rated_u1": kv, "rated_u2": 225, "r": 0.8, "x": rng.uniform(30, 50), "g": 0, "b": 0}
        n.create_2_windings_transformers(id=f"T{low}", **windings, **between(low, high))
    for bus in ("b1", "b3", "b4", "b5", "town"):
        n.create_loads(id=f"D{bus}", p0=rng.uniform(60, 110), q0=rng.uniform(20, 45), **at(bus))

    with warnings.catch_warnings(action="ignore"):
        units = [("b0", 160, 400, "b0"), ("u1", 90, 45, "b2"), ("u2", 70, 90, "b2"), ("u3", 100, 70, "b6")]
        for bus, output, mvar, held in units:
            power = {"min_p": 0, "max_p": 2.5 * output, "target_p": output}
            n.create_generators(id=f"G{bus}", target_v=229.5, voltage_regulator_on=True, **power, **at(bus))
            n.create_minmax_reactive_limits(id=f"G{bus}", min_q=-mvar / 2, max_q=mvar)
            if held != bus:
                n.create_loads(id=f"M{bus}", p0=1, q0=0, **at(held))
                n.update_generators(
                    id=f"G{bus}", regulated_element_id=f"M{bus}", regulation_value=229.5, local_target_v=20.4
                )
        if seed % 2:
            n.create_extensions("coordinatedReactiveControl", generator_id=["Gu1", "Gu2"], q_percent=[65.0, 35.0])
        n.create_extensions("slackTerminal", voltage_level_id="Vb0", element_id="Gb0")
        size = rng.uniform(25, 50) / 225**2
        n.create_static_var_compensators(
            id="SVC",
            b_min=-size,
            b_max=size,
            regulation_mode="VOLTAGE",
            regulating=True,
            target_v=225,
            target_q=0,
            **at("b4"),
        )
        for name, bus, regulates in (("C1", "b1", False), ("C5", "b5", True)):
            control = {"voltage_regulator_on": regulates, "target_v": 226.0, "target_q": 5.0}
            n.create_vsc_converter_stations(id=name, loss_factor=1, **control, **at(bus))
            n.create_minmax_reactive_limits(id=name, min_q=-30, max_q=30)
    for name, bus in (("C0", "b0"), ("C3", "b3")):
        n.create_lcc_converter_stations(id=name, loss_factor=1, power_factor=0.9, **at(bus))
    for name, first, second in (("VSC", "C1", "C5"), ("LCC", "C0", "C3")):
        line = {"r": 1, "nominal_v": 320, "max_p": 200, "converters_mode": "SIDE_1_RECTIFIER_SIDE_2_INVERTER"}
        n.create_hvdc_lines(
            id=name, converter_station1_id=first, converter_station2_id=second, target_p=rng.uniform(20, 50), **line
        )
    return n


def pandapower_net(seed):
    """Loads of constant current and impedance, an SVC, a STATCOM, a DC line, warm lines and two external grids."""
    import pandapower as pp

    rng, net = random.Random(seed), pp.create_empty_network()
    pp.create_buses(net, N, 110)
    for start, end, km in _mesh(rng):
        heat = {"temperature_degree_celsius": rng.uniform(30, 80), "alpha": 0.004}
        pp.create_line_from_parameters(net, start, end, km / 2, 0.12, 0.39, 9, rng.uniform(0.4, 0.6), **heat)
    pp.set_user_pf_options(net, consider_line_temperature=True)
    pp.create_ext_grid(net, 0, 1.02)
    if seed % 2:
        pp.create_ext_grid(net, 5, 1.01, va_degree=-1.5)
    town = pp.create_bus(net, 20)
    pp.create_transformer(net, 7, town, "40 MVA 110/20 kV", tap_pos=-2)
    for bus in (1, 3, 4, town):
        shares = {f"const_{kind}_{part}_percent": rng.uniform(0, 50) for kind in "zi" for part in "pq"}
        pp.create_load(net, bus, rng.uniform(20, 35), rng.uniform(5, 14), **shares)
    pp.create_sgen(net, 6, 15, 20, min_q_mvar=-5, max_q_mvar=5)
    if seed % 4 < 2:
        pp.create_gen(net, 2, 30, 1.015, min_q_mvar=-10, max_q_mvar=rng.uniform(10, 20), min_p_mw=0, max_p_mw=60)
        limits = {f"{k}_q_{side}_mvar": sign * 12 for k, sign in (("min", -1), ("max", 1)) for side in ("from", "to")}
        ends = [pp.create_bus(net, 110) for _ in range(2)]
        for end, bus in zip(ends, (6, 3), strict=True):
            pp.create_line_from_parameters(
                net, bus, end, 5, 0.12, 0.39, 9, 0.5, temperature_degree_celsius=20, alpha=0.004
            )
        pp.create_dcline(net, *ends, 15, 1, 0.2, 1.015, 1.005, **limits)
    else:
        pp.create_svc(net, 2, 25, -60, 1.005, 140)
        pp.create_ssc(net, 5 + seed % 2, 0, 5, 1.01)
        net.trafo["shift_degree"] = 0.0  # pandapower solves a STATCOM only from a flat start
    return named(net)
