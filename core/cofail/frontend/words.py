"""Sentences, and numbers as text."""

from typing import TYPE_CHECKING

from cofail.lazy import on_first_use

if TYPE_CHECKING:
    from cofail.model.words import POWER, Words, agreeing, capital, count, duration, listing, number, percent
    from cofail.output.formats import along_base, amount, flow_text, level, peak_name, peak_text, rated_level, voltage
    from cofail.output.printable import printable
    from cofail.output.sentences import cascade as cascade_wording
    from cofail.output.sentences import causes as causes_wording
    from cofail.output.sentences import found as found_wording
    from cofail.output.sentences import lattice as lattice_wording
    from cofail.output.sentences import outages as outages_wording
    from cofail.output.sentences import pairs as pairs_wording
    from cofail.output.sentences import plans as plans_wording
    from cofail.output.sentences import reinforcement as reinforcement_wording
    from cofail.output.sentences import relief as relief_wording
    from cofail.output.sentences import risk as risk_wording
    from cofail.output.sentences import screen as screen_wording
    from cofail.output.sentences import timeseries as timeseries_wording
    from cofail.output.sentences.actions import element_title
    from cofail.output.sentences.effects import BRAESS, EFFECTS, ISLANDS, Mark, has_braess, significant
    from cofail.output.sentences.failure import no_naive_answer, verdict
    from cofail.output.sentences.found import headline as found_headline
    from cofail.output.sentences.found import list_note
    from cofail.output.sentences.key_figures import key_figures, peaks_line
    from cofail.output.sentences.lookahead import peak_now
    from cofail.output.sentences.lookahead import verdict as lookahead_verdict
    from cofail.output.sentences.names import (
        link_label,
        link_list,
        link_title,
        member_label,
        member_place,
        member_title,
        node_title,
        substations,
    )
    from cofail.output.sentences.pairs import label, lead, nothing_to_plot, sample_note, statistics
    from cofail.output.sentences.reinforcement import headline as reinforcement_headline
    from cofail.output.sentences.screen import headline as screen_headline
    from cofail.output.sentences.screen import placed
    from cofail.output.sentences.screen import terms as screen_terms
    from cofail.output.sentences.settings import describe
    from cofail.output.sentences.terms import NOT_SEVERITY, meshed_note, symbols, terms
    from cofail.output.sentences.timeseries import headline as timeseries_headline
    from cofail.output.sentences.timeseries import history_sentence, notes
    from cofail.output.sentences.verdict import Verdict
    from cofail.output.sentences.voltages import worst_node
else:
    __getattr__ = on_first_use(__name__)
