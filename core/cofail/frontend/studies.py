"""The solvers, the studies and their results."""

from typing import TYPE_CHECKING

from cofail.lazy import on_first_use

if TYPE_CHECKING:
    from cofail.arrays import Floats, descending, largest, largest_first, ranked
    from cofail.collectivity import dipoles
    from cofail.collectivity.all_pairs import Pairs, Values, batches_of_values, ranking, survey
    from cofail.collectivity.api import found
    from cofail.collectivity.chosen import chosen_pair
    from cofail.collectivity.dipoles import pair_apart
    from cofail.collectivity.discoveries import BraessCase, Found, InversionCase
    from cofail.collectivity.distances import WEIGHTS
    from cofail.collectivity.finder import KINDS
    from cofail.collectivity.lodf_columns import meshed
    from cofail.collectivity.paper import reproduce, thinned_tori
    from cofail.collectivity.plot_axes import DISTANCES, VIEWS, axis
    from cofail.collectivity.sampling import NORMS, PairsOptions
    from cofail.failure.ac import AcFlow, ac_flow
    from cofail.failure.api import Failure, fail, outcome_of
    from cofail.failure.cascading import TRIPS, CascadeStep, stages, trip_levels
    from cofail.failure.causes import braess_link, has_detours
    from cofail.failure.effects import peak, peak_weights
    from cofail.failure.lookahead import Lookahead, lookahead, lookahead_in_ac
    from cofail.failure.outcome import Island, Outcome, dc_outcome, model_of
    from cofail.failure.risk.api import DRAWS, risk
    from cofail.failure.risk.cascades import suits_kernel
    from cofail.failure.risk.hazards import Hazards, hazards_of
    from cofail.failure.risk.results import Risk
    from cofail.failure.risk.spread import scattered_and_close
    from cofail.failure.risk.storms import Storm, is_geographic, typical_storm
    from cofail.model.action import FAMILIES
    from cofail.model.busbars import movable, second_busbar, split
    from cofail.planning.edits import with_plan, without_edit
    from cofail.planning.outages.api import outages
    from cofail.planning.outages.editing import edited_plan
    from cofail.planning.outages.job import Workload, stretches, workload
    from cofail.planning.outages.requests import Calendar, Work, calendar_of, span_of
    from cofail.planning.outages.results import Conflict, Fault, OutagePlan
    from cofail.planning.reinforcement import (
        EVERY_LINK_UP_TO,
        SHORTLIST,
        Comparison,
        OtherLoading,
        Reinforcement,
        SecondCircuit,
        compare,
        other_loadings,
        reinforce,
    )
    from cofail.planning.relief.api import allowed_actions, relieve
    from cofail.planning.relief.plans import Plan
    from cofail.planning.relief.search import Relief, Wishes, find_relief
    from cofail.planning.timeseries.api import chosen_snapshots, timeseries
    from cofail.planning.timeseries.history import History, history
    from cofail.planning.timeseries.results import TimeSeries, worst_snapshots
    from cofail.powerflow.ac.circuit import missing_data
    from cofail.powerflow.ac.kernel.compiler import library as compile_kernel
    from cofail.powerflow.dc import equations
    from cofail.powerflow.dc.base import base_case
    from cofail.powerflow.setpoints import is_phase_shifter, tap_steps
    from cofail.powerflow.state import Model
    from cofail.result import details
    from cofail.running.progress import Progress, default_threads
    from cofail.running.runner import code_digest
    from cofail.security.ac.reach import AC_LIMIT, AcWork, gaps_without_ac
    from cofail.security.api import check_combination, screen
    from cofail.security.assessment import Assessment
    from cofail.security.dc.triples import estimated_seconds
    from cofail.security.findings import AC, DC, MODELS, Finding, Findings, Order
    from cofail.security.operations import OPERATIONS
    from cofail.security.ratings import with_nothing_failed
    from cofail.security.results import AcScreen, Islanding, Screen
    from cofail.security.rules import Thresholds, overloaded
    from cofail.security.scope import FINDINGS_TO_READ
    from cofail.security.settings import SETTINGS, SettingError, Settings
    from cofail.security.voltages import voltage_limits
else:
    __getattr__ = on_first_use(__name__)
