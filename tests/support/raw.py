"""Write MATPOWER's tables as a PSS/E case, in any revision of RAW that cofail reads."""

from collections import Counter


def raw_text(fields, revision):
    """The susceptance of a bus with an even number becomes a switched shunt, and any other a fixed shunt."""
    sections = {name: [] for name in ("bus", "load", "fixed", "gen", "branch", "transformer", "switched")}
    uses, is_old, since_35 = Counter(), revision <= 30, [0] * (revision >= 35)

    def next_id(*key):
        uses[key] += 1
        return f"'{uses[key]}'"

    for number, kind, p, q, g, b, area, vm, va, kv, zone, highest, lowest in fields["bus"][:, :13].tolist():
        if b and number % 2 == 0:
            ahead = [1, 0, 1] if revision >= 32 else [1]
            share = [100] * (revision >= 30)
            sections["switched"].append(
                [
                    number,
                    *["'1'"] * len(since_35),
                    *ahead,
                    1.1,
                    0.9,
                    0,
                    *since_35,
                    *share,
                    "''",
                    b,
                    *[1] * len(since_35),
                    1,
                    b,
                ]
            )
            b = 0
        limits = [highest, lowest, highest, lowest] * (revision >= 33)
        middle = [g, b, area, zone, vm, va, 1] if is_old else [area, zone, 1, vm, va, *limits]
        sections["bus"].append([number, f"'B{number:.0f}'", kv, kind, *middle])
        if p or q:
            sections["load"].append([number, "'1'", 1, area, zone, p, q, 0, 0, 0, 0, 1])
        if g or b:
            sections["fixed"].append([number, "'1'", 1, g, b])
    for bus, p, q, most_q, least_q, setpoint, size, status, most, least in fields["gen"][:, :10].tolist():
        control = [min(most_q, 9999), max(least_q, -9999), setpoint, 0, *since_35]
        sections["gen"].append([bus, next_id(bus), p, q, *control, size, 0, 1, 0, 0, 1, status, 100, most, least])
    for start, end, r, x, b, *ratings, tap, shift, status in fields["branch"][:, :11].tolist():
        circuit, ratings = next_id(*sorted((start, end))), ratings + [0] * (9 * (revision >= 34))
        if tap or shift:
            assert not b, "A transformer of RAW has no charging."
            sections["transformer"] += [
                [start, end, 0, circuit, 1, 1, 1, 0, 0, 2, "''", status, 1, 1],
                [r, x, 100],
                [tap or 1, 0, shift, *ratings, 0, 0, *since_35, 1.1, 0.9, 1.1, 0.9, 33, 0, 0, 0],
                [1.0, 0],
            ]
        else:
            name, metered = ["''"] * (revision >= 34), [1] * (not is_old)
            sections["branch"].append([start, end, circuit, r, x, b, *name, *ratings, 0, 0, 0, 0, status, *metered, 7])
    if is_old:
        order = ["bus", "load", "gen", "branch", "transformer", *[""] * 3, "switched", *[""] * 7]
    else:
        order = [""] * (revision >= 34) + ["bus", "load", "fixed", "gen", "branch"] + [""] * (revision >= 34)
        order += ["transformer", *[""] * 10, "switched", *[""] * min(revision - 31, 3)]
    base = fields["baseMVA"].item()
    lines = [f"0, {base} / PSS/E-{revision}.0" if is_old else f"0, {base}, {revision}, 0, 0, 50", "A case", ""]
    for name in order:
        lines += [
            ", ".join(cell if isinstance(cell, str) else f"{cell:.15g}" for cell in row)
            for row in sections.get(name, [])
        ]
        lines.append("0 / END OF DATA")
    return "\n".join([*lines, "" if is_old else "Q\n"])
