"""Damaged files end in a grid that can be solved, or in a CofailError. COFAIL_FUZZ sets the number of tries."""

import contextlib
import io
import json
import os
import random
import re

import networkx as nx
import numpy as np
import pytest
from scipy.io import savemat

import cofail
from cofail.io.lists import read_list
from cofail.io.matpower.program import run
from cofail.topology.layout import drawn
from support.formats import SAMPLES, folder, opened, six, zipped

TRIES = int(os.environ.get("COFAIL_FUZZ", "250"))

_TOKEN = re.compile(rb"[\w.+-]+|\s+|.", re.DOTALL)
_ODD = [
    *b"0 -1 1 2 3 4 1e308 -1e308 1e-320 1e400 NaN Inf 0.5 99999999999999999999 null true [] {} [[1]] end Q 1,5".split(),
    *(
        b"",
        b"\n",
        b"\x00",
        b"\xff",
        "٣".encode(),
        "²".encode(),
        b'"x"',
        b'""',
        b"'",
        b'"',
        *(bytes([c]) for c in b",;:()[]/%=^*#\\"),
    ),
]


def damaged(data, rng, binary):
    if binary:
        data = bytearray(data)
        for _ in range(rng.randint(1, 3)):
            data[rng.randrange(len(data))] = rng.choice([0, 1, 14, 15, 127, 255, rng.randrange(256)])
        return bytes(data)
    tokens = _TOKEN.findall(data)
    words = [k for k, token in enumerate(tokens) if token[-1:].isalnum()]
    for _ in range(rng.randint(1, 3)):
        at, way = rng.choice(words) if rng.random() < 0.8 else rng.randrange(len(tokens)), rng.random()
        if way < 0.6:
            tokens[at] = rng.choice(_ODD)
        elif way < 0.85:
            tokens[at] = tokens[rng.choice(words)]
        elif way < 0.93:
            tokens[at] = b"".join(tokens[at : at + rng.randint(1, 30)]) + tokens[at]
        else:
            tokens[at : at + 12] = [b""] * len(tokens[at : at + 12])
    return b"".join(tokens)


def _mat():
    fields = run((SAMPLES / "matpower" / "clean.m").read_text()) | {"bus_name": np.array(list("abcdef"), object)}
    savemat(data := io.BytesIO(), {"mpc": fields})
    return {"six.mat": data.getvalue()}


def _graphml():
    nx.write_graphml(six().to_networkx(), data := io.BytesIO())
    return {"six.graphml": data.getvalue()}


def _pandapower():
    tap = {"tap_side": "hv", "tap_pos": 1, "tap_neutral": 0, "tap_step_percent": 2, "tap_changer_type": "Ideal"}
    three = {
        f"{a}_{side}_{b}": v
        for side in ("hv", "mv", "lv")
        for a, b, v in (("sn", "mva", 9), ("vn", "kv", 20), ("vk", "percent", 9), ("vkr", "percent", 1))
    }
    tables = {
        "bus": [{"vn_kv": 20, "geo": {"coordinates": [8.1, 50.2 + k]}} for k in range(3)],
        "line": [{"from_bus": 0, "to_bus": 1, "x_ohm_per_km": 0.3, "length_km": 2, "parallel": 1, "max_i_ka": 1}],
        "trafo": [
            {
                "hv_bus": 1,
                "lv_bus": 2,
                "sn_mva": 5,
                "vn_hv_kv": 20,
                "vn_lv_kv": 20,
                "vk_percent": 6,
                "vkr_percent": 1,
                **tap,
            }
        ],
        "trafo3w": [
            {"hv_bus": 0, "mv_bus": 1, "lv_bus": 2, **three, **tap, "tap_at_star_point": True, "tap_step_degree": 3}
        ],
        "switch": [{"bus": 0, "element": 2, "et": "b", "closed": True, "z_ohm": 0}],
        "load": [{"bus": 2, "p_mw": 3, "scaling": 1}],
        "shunt": [{"bus": 2, "p_mw": 1, "vn_kv": 20}],
        "gen": [{"bus": 1, "p_mw": 1, "max_p_mw": 4}],
        "sgen": [{"bus": 1, "p_mw": 1}],
        "ext_grid": [{"bus": 0, "va_degree": 0}],
    }
    frames = {
        name: {
            "_class": "DataFrame",
            "_object": {
                "columns": list(rows[0]),
                "index": list(range(len(rows))),
                "data": [list(row.values()) for row in rows],
            },
        }
        for name, rows in tables.items()
    }
    return {"net.json": json.dumps({"_class": "pandapowerNet", "_object": frames}).encode()}


def _pypsa():
    files = {
        "snapshots.csv": ",period,timestep\n0,2030,a\n1,2030,b\n",
        "buses.csv": "name,v_nom,carrier,x,y\na,220,AC,8.1,50\nb,220,AC,9,51\nc,110,AC,9,52\nh,1,H2,0,0\n",
        "lines.csv": "name,bus0,bus1,x,type,length,num_parallel,s_nom\n1,a,b,9,,1,1,99\n2,a,b,0,own,20,2,99\n",
        "line_types.csv": "name,x_per_length\nown,0.3\n",
        "transformers.csv": "name,bus0,bus1,x,s_nom,tap_ratio,phase_shift\n1,b,c,0.1,100,1.1,2\n",
        "links.csv": "name,bus0,bus1,p_set,efficiency\nk,a,h,5,0.7\n",
        "generators.csv": "name,bus,p_nom,marginal_cost,p_min_pu,lifetime\ng,a,90,3,0.1,inf\n",
        "loads.csv": "name,bus\nd,c\n",
        "loads-p_set.csv": ",d\n0,40\n1,50\n",
    }
    return {name: text.encode() for name, text in files.items()}


def _raw_35():
    ends = "0\n" * 9
    text = (
        "@! a comment\n0, 100, 35\n\n\nGENERAL, THRSHZ=0.0001\n0\n1,'A',220,3\n2,'B',220,1\n3,'C',20,1\n0\n"
        "2,'1',1,1,1,9\n0\n0\n"
        "1,'1',9\n0\n1,2,'1',0,0.1\n0\n1,2,'@1',0.0001\n0\n"
        "1,2,3,'1',2,3,1,0,0,2,'T',1\n1e4,0.1,90,1e4,0.2,90,1e4,0.2,90\n"
        f"220,0,3{',0' * 20},1\n220\n20\n0\n0\n"
        "'DC',1,1,5,400\n1\n2\n0\n'V',1\n1,1,1,150\n3,2,1,2\n0\n1,0.9,1.1,0,1.1,0.9,0\n0,0,0\n"
        f"{ends}1,'S',50.1,8.2\n1,'n',2,1\n2,'m',2,1\n0\n1,2,'1','',2,0\n0\n2,1,'B',1,'1'\n2,2,'L','1'\n0\n0\nQ\n"
    )
    return {"case.raw": text.replace(ends, ends + "0\n").encode()}


def _ac_tables():
    return {
        "lines.csv": b"from,to,r [ohm/km],x [ohm/km],c [nF/km],length,parallel,tap\n"
        b"a,b,0.1,0.3,9,20,2,1\nb,c,0.1,0.3,9,8,1,1\n",
        "buses.csv": b"bus,kV,type,Vm,Vmax,Bs\na,110,slack,1.02,1.1,0\nb,110,PV,1,1.1,3\nc,110,PQ,1,1.1,0\n",
        "generators.csv": b"bus,Pg,Qg,Qmax,Vg,status\nb,5,1,9,1.01,1\n",
        "loads.csv": b"bus,p,q\nb,4,1\nc,9,2\nTotal,13,3\n",
    }


def _sample(*parts):
    return lambda: {parts[-1]: SAMPLES.joinpath(*parts).read_bytes()}


SOURCES = {
    "m": _sample("matpower", "clean.m"),
    "m with code": _sample("matpower", "kw-and-ohms.m"),
    "m with arithmetic": _sample("matpower", "arithmetic.m"),
    "mat": _mat,
    "raw": _sample("six.raw"),
    "raw 35": _raw_35,
    "raw 30": _sample("exports", "old-revision.raw"),
    "rawx": _sample("exports", "rawx.rawx"),
    "pandapower": _pandapower,
    "pypsa": _pypsa,
    "tables": lambda: folder(SAMPLES / "tables"),
    "tables for ac": _ac_tables,
    "leaf": lambda: folder(SAMPLES / "leaf"),
    "graphml": _graphml,
    "study": _sample("version-1.cofail.json"),
    "zip": lambda: {"six.zip": zipped(folder(SAMPLES / "tables"))},
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SOURCES)
def test_fuzzing(kind):
    files, n_read = SOURCES[kind](), 0
    assert len(opened(files).grid.links)
    for seed in range(TRIES):
        rng = random.Random(seed)
        name = rng.choice(list(files))
        try:
            grid = opened({**files, name: damaged(files[name], rng, kind in ("mat", "zip"))}).grid
            result = cofail.fail(grid, grid.link_ids[:2])
        except cofail.CofailError:
            continue
        except BaseException as error:
            error.add_note(f"seed {seed}, in {name}")
            raise
        assert np.isfinite([result.base, result.naive, result.exact]).all(), seed
        n_read += 1
        if seed % 10 == 0:
            drawn(grid)
    assert 0 < n_read < TRIES


LISTS = {
    "a.con": b"CONTINGENCY 'A'\nOPEN BRANCH FROM BUS 10 TO BUS 'EAST, OLD 220' CKT 1\n"
    b"REMOVE UNIT 2 FROM BUS 20\nEND\nEND\n",
    "a.m": b"function chgtab = a\ndefine_constants;\nchgtab = [1 0 CT_TBRCH 1 BR_STATUS CT_REP 0; 1 0 2 2 8 1 0];\n",
    "a.csv": b"Our list\nname,from,to,ckt,bus\nnorth,10,20,1,61\nnorth,35,40,1,\n",
    "b.csv": b"north,10-20,gen:20/2\n35-40,bus:61\n",
}


@pytest.mark.parametrize("name", LISTS)
def test_fuzzing_contingency_lists(name):
    grid, n_solved = cofail.load(SAMPLES / "six.raw"), 0
    for seed in range(TRIES):
        with contextlib.suppress(cofail.CofailError):
            entries = read_list(damaged(LISTS[name], random.Random(seed), False), name)
            result = cofail.screen(grid, ac=False, contingencies=entries)
            assert result.counts.contingencies or result.unsolved, seed
            n_solved += not result.unsolved
    assert 0 < n_solved < TRIES
