// Many DC cascades, in each of which every overloaded link trips, as in failure/cascading.py.
//
// Each round factorises the grid that is left, in one pattern that all rounds share. So a round costs the same however
// many links are out, and however many islands there are.

#include <stdbool.h>
#include <stdint.h>

#include "export.h"
#include "cascade.h"

typedef enum { CALM, TRIPPED, UNSURE } Outcome;

// Name each island after its last node.
static void find_islands(const Mesh *mesh, const bool *is_out, int32_t *island) {
    for (int32_t node = 0; node < mesh->n_nodes; node++) island[node] = node;
    for (int32_t link = 0; link < mesh->n_links; link++) {
        if (is_out[link]) continue;
        int32_t a = mesh->start[link], b = mesh->end[link];
        while (island[a] != a) a = island[a] = island[island[a]];
        while (island[b] != b) b = island[b] = island[island[b]];
        if (a < b) island[a] = b;
        else island[b] = a;
    }
    for (int64_t node = mesh->n_nodes - 1; node >= 0; node--) island[node] = island[island[node]];
}

// The rule of powerflow/rebalancing.py. It gives the lost load.
static double rebalance(const Mesh *mesh, const Sets *sets, double *injection, double *totals) {
    const int64_t n = mesh->n_nodes;
    double lost = 0, *supply = totals, *demand = totals + n, *headroom = totals + 2 * n;
    for (int64_t k = 0; k < 3 * n; k++) totals[k] = 0;
    for (int32_t node = 0; node < n; node++) {
        const int32_t own = sets->island[node];
        supply[own] += sets->supply[node];
        demand[own] += sets->demand[node];
        headroom[own] += sets->headroom[node];
    }
    // An island's last node comes first here, and turns the island's totals into the shares that remain or are used.
    for (int64_t node = n - 1; node >= 0; node--) {
        const int32_t own = sets->island[node];
        if (own == node) {
            double gap = demand[own] - supply[own];
            if (__builtin_fabs(gap) <= 1e-12 * (supply[own] + demand[own])) gap = 0;
            const double raised = gap < 0 ? 0 : gap < headroom[own] ? gap : headroom[own], shed = gap > 0 ? gap - raised : 0;
            lost += shed;
            supply[own] = gap < 0 ? 1 + gap / supply[own] : 1;
            demand[own] = shed > 0 ? 1 - shed / demand[own] : 1;
            headroom[own] = raised > 0 ? raised / headroom[own] : 0;
        }
        injection[node] = sets->supply[node] * supply[own] + sets->headroom[node] * headroom[own] - sets->demand[node] * demand[own];
    }
    return lost;
}

// L D Lᵀ, a column at a time. `potential` comes as the injections.
static void solve(const Mesh *mesh, double *restrict factor, double *restrict diagonal, double *restrict potential,
                  double *restrict column) {
    const int32_t *starts = mesh->column_starts, *rows = mesh->rows;
    for (int32_t j = 0; j < mesh->n_nodes; j++) {
        double pivot = diagonal[j], forward = potential[j];
        for (int32_t p = starts[j]; p < starts[j + 1]; p++) column[rows[p]] = factor[p];
        for (int32_t q = mesh->row_starts[j]; q < mesh->row_starts[j + 1]; q++) {
            const int32_t k = mesh->row_columns[q], cell = mesh->row_cells[q], stop = starts[k + 1];
            const double scaled = factor[cell] * diagonal[k];
            pivot -= scaled * factor[cell];
            forward -= factor[cell] * potential[k];
            for (int32_t p = cell + 1; p < stop; p++) column[rows[p]] -= scaled * factor[p];
        }
        const double inverse = 1 / pivot;
        for (int32_t p = starts[j]; p < starts[j + 1]; p++) factor[p] = column[rows[p]] * inverse;
        diagonal[j] = pivot;
        potential[j] = forward;
    }
    for (int64_t j = mesh->n_nodes - 1; j >= 0; j--) {
        double value = potential[j] / diagonal[j];
        for (int32_t p = starts[j]; p < starts[j + 1]; p++) value -= factor[p] * potential[rows[p]];
        potential[j] = value;
    }
}

static Outcome one_round(const Mesh *mesh, const Sets *sets, double *lost) {
    const int64_t n = mesh->n_nodes, n_cells = mesh->column_starts[n];
    double *injection = sets->numbers, *potential = injection + n, *diagonal = potential + n, *column = diagonal + n;
    double *totals = column + n, *factor = totals + 3 * n;
    find_islands(mesh, sets->is_out, sets->island);
    *lost = rebalance(mesh, sets, injection, totals);
    for (int64_t p = 0; p < n_cells; p++) factor[p] = 0;
    for (int32_t node = 0; node < n; node++) {
        diagonal[node] = sets->island[node] == node ? mesh->ground : 0;
        potential[node] = injection[node];
    }
    for (int32_t link = 0; link < mesh->n_links; link++) {
        if (sets->is_out[link]) continue;
        const double strength = mesh->strength[link], forced = strength * mesh->shift[link];
        diagonal[mesh->start[link]] += strength;
        diagonal[mesh->end[link]] += strength;
        factor[mesh->cell[link]] -= strength;
        potential[mesh->start[link]] += forced;
        potential[mesh->end[link]] -= forced;
    }
    solve(mesh, factor, diagonal, potential, column);

    Outcome outcome = CALM;
    for (int32_t link = 0; link < mesh->n_links; link++) {
        if (sets->is_out[link]) continue;
        const int32_t a = mesh->start[link], b = mesh->end[link];
        const double flow = mesh->strength[link] * (potential[a] - potential[b] - mesh->shift[link]);
        injection[a] -= flow;
        injection[b] += flow;
        if (__builtin_fabs(flow) > mesh->level[link]) sets->is_out[link] = true, outcome = TRIPPED;
    }
    // Negative strengths can make a pivot tiny. The flows then miss the injections.
    for (int32_t node = 0; node < n; node++)
        if (!(__builtin_fabs(injection[node]) <= mesh->tolerance)) return UNSURE;
    return outcome;
}

EXPORT void cascades(const Mesh *mesh, const Sets *sets) {
    for (int64_t set = 0; set < sets->n_sets; set++) {
        for (int32_t link = 0; link < mesh->n_links; link++) sets->is_out[link] = false;
        for (int64_t p = sets->set_starts[set]; p < sets->set_starts[set + 1]; p++) sets->is_out[sets->links[p]] = true;
        const Outcome first = one_round(mesh, sets, sets->first_lost + set);
        Outcome last = first;
        sets->last_lost[set] = sets->first_lost[set];
        while (last == TRIPPED) last = one_round(mesh, sets, sets->last_lost + set);
        sets->ending[set] = (int8_t)(last == UNSURE ? UNSURE : first);
    }
}
