"""Tables, maps, figures and documents."""

from typing import TYPE_CHECKING

from cofail.lazy import on_first_use

if TYPE_CHECKING:
    from cofail.output.documents import planning_reports
    from cofail.output.documents.paper import pairs_page, paper_page
    from cofail.output.documents.planning_reports import TOP, of_reinforcement, of_series
    from cofail.output.documents.report import render
    from cofail.output.figures import fields as fields_figures
    from cofail.output.figures.charts import CONFIG, Figure, figure
    from cofail.output.figures.fields import FIELDS
    from cofail.output.figures.histograms import PLOTS, histogram
    from cofail.output.figures.timeseries import MEASURES, calendar, measure_title, over_time
    from cofail.output.maps import blame as blame_maps
    from cofail.output.maps import causes as causes_maps
    from cofail.output.maps import colouring as colouring_maps
    from cofail.output.maps import failure as failure_maps
    from cofail.output.maps import relief as relief_maps
    from cofail.output.maps.blame import series_panel
    from cofail.output.maps.cascade import stage_panels
    from cofail.output.maps.failure import BASE, COLOURS, failed_nodes, peak_note
    from cofail.output.maps.geometry import lanes, wrapped
    from cofail.output.maps.kv_levels import levels
    from cofail.output.maps.land import CREDIT, land
    from cofail.output.maps.neighbourhood import MOST_NODES, Neighbourhood, neighbourhood
    from cofail.output.maps.panel import Band, Colouring, Panel
    from cofail.output.maps.risk import chances_panel
    from cofail.output.maps.units import units
    from cofail.output.tables import failure as failure_tables
    from cofail.output.tables import outages as outages_tables
    from cofail.output.tables import pairs as pairs_tables
    from cofail.output.tables import reinforcement as reinforcement_tables
    from cofail.output.tables import relief as relief_tables
    from cofail.output.tables import risk as risk_tables
    from cofail.output.tables import scorecard as scorecard_tables
    from cofail.output.tables import screen as screen_tables
    from cofail.output.tables import timeseries as timeseries_tables
    from cofail.output.tables.cascade import rounds
    from cofail.output.tables.failure import links, links_for_csv, violated_nodes
    from cofail.output.tables.forms import CsvWriter, cells, csv_of, csv_parts, needs_mark, records
    from cofail.output.tables.found import cases
    from cofail.output.tables.long import LongTable
    from cofail.output.tables.pairs import examples
    from cofail.output.tables.paper import results
    from cofail.output.tables.relief import steps
    from cofail.output.tables.screen import findings_csv, further_counts
    from cofail.output.tables.summary import catalogue, labelled_totals, totals
    from cofail.output.tables.table import Table, TableColumn
else:
    __getattr__ = on_first_use(__name__)
