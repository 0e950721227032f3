"""Grids: their model, their files, their names and their layout."""

from typing import TYPE_CHECKING

from cofail.lazy import on_first_use

if TYPE_CHECKING:
    from cofail.errors import CofailError, GridError, NoAcModelError, UnknownNameError
    from cofail.grids.catalogue import CASES, EXAMPLE_PLAN, SMALL, is_named, named, packed_size
    from cofail.grids.drafts import HEIGHT, WIDTH, Draft, DraftLink, DraftNode, draft_of, grid_of_draft
    from cofail.grids.lattices import Lattice, is_lattice, parse_lattice
    from cofail.io.files import FORMATS, read_files
    from cofail.io.lists import MOST_FROM_RULES, Entry, bound, expanded, read_lists
    from cofail.io.native import checksum, from_data, to_data
    from cofail.io.overlays.monitored import with_monitored_files
    from cofail.io.overlays.ratings import with_rating_table
    from cofail.io.plans import PlanTable, read_plan
    from cofail.io.profiles import headers as profile_headers
    from cofail.io.profiles import reading as reading_profiles
    from cofail.io.profiles.profile import Profile, before_profile
    from cofail.io.source import ColumnError, ColumnUse, File, Opened, Request, SizeLimits, TableUse
    from cofail.io.study import FORMAT, SUFFIX, write_study
    from cofail.io.tables.model import TAKEN
    from cofail.io.tables.roles import ROLES, UNITS
    from cofail.model.contingency import Contingency, find_contingency, find_member
    from cofail.model.edits import doubled, typical_link
    from cofail.model.grid import OVERLOADED, SLACKS, Grid, per_grid
    from cofail.model.names import find_link, find_links, find_node, is_link_id, shorten
    from cofail.model.parallel import circuits, merged
    from cofail.model.point import GivenSnapshots
    from cofail.model.times import find_snapshot, is_time, time_of
    from cofail.reading import open_at
    from cofail.topology.layout import drawn, has_coordinates, positions
    from cofail.topology.structure import topology
else:
    __getattr__ = on_first_use(__name__)
