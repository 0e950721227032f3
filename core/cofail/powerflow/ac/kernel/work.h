// The memory of one run. The caller provides it in one piece.

enum { AT_LEAST = -1, AT_SETPOINT = 0, AT_MOST = 1 };

// One 2 × 2 block of the Jacobian: the balances of P and Q, differentiated by the angle and by ln|V|.
typedef struct { floats p_angle, p_size, q_angle, q_size; } Block;

typedef struct {
    int64_t number;  // of its case
    const Schedule *schedule;
    const Single *first, *second;  // null for a start from the base case
    int64_t island;
    int steps, steps_in_a_row, rounds;
    float damping, norm_before;  // of the step that is on trial. The damping is 0 if none is
    float strongest_urge;
    bool is_freed;         // whether it has started with every regulator at its set point
    bool has_turned_back;  // whether it has released a regulator that it had limited
    int8_t *state;  // by regulator
    bool *was_limited;
    float *urge;    // how far a regulator has passed a limit, with its sign, or else its set point
} Lane;

typedef struct {
    const Pattern *pattern;
    const Circuit *circuit;
    const Droops *droops;
    const Cases *cases;
    Results *results;
    Lane lanes[WIDTH];
    Doubles *voltage, *power, *gap;  // by bus
    Floats *rough_voltage;           // the same voltage, in single precision
    Floats *own_slope;               // how much more a bus's loads and limits draw for a rise in its ln|V|
    bool *has_slope;
    floats *share;                   // of a further Mvar of the regulator that the bus feeds
    Floats *mismatch, *step;         // by node
    LaneSet *free_angle, *free_size;
    floats *droop_slope;     // two for each line
    int32_t *changed;        // by entry of the admittance matrix: its position in `changed_values`, or -1
    int32_t *changed_entries;
    int64_t n_changed;
    Doubles *changed_values;
    Block *upper, *row;
    Floats *solution;  // by place
    int32_t *slot;     // by place: the position in `row`
    double *by_island, *outputs, *shares, *keys;
    floats largest, total, norm;  // of the mismatch
} Work;

// Divide the memory, and give the number of bytes that this takes.
static int64_t lay_out(Work *w, uintptr_t memory) {
    const int64_t n = w->pattern->n_buses, n_nodes = w->pattern->n_nodes, n_entries = w->circuit->starts[n];
    const int64_t most_changed = CLIP(4 * WIDTH * w->cases->most_links, 1, n_entries);
    uintptr_t next = memory;
#define TAKE(array, count) (next = (next + 127) & ~(uintptr_t)127, array = (void *)next, next += (count) * sizeof *array)
    TAKE(w->voltage, n), TAKE(w->power, n), TAKE(w->gap, n), TAKE(w->rough_voltage, n);
    TAKE(w->own_slope, n), TAKE(w->has_slope, n), TAKE(w->share, n), TAKE(w->mismatch, n_nodes), TAKE(w->step, n_nodes);
    TAKE(w->free_angle, n_nodes), TAKE(w->free_size, n_nodes), TAKE(w->droop_slope, 2 * w->droops->n);
    TAKE(w->upper, w->pattern->upper_starts[n_nodes]), TAKE(w->row, w->pattern->longest_row);
    TAKE(w->solution, n_nodes), TAKE(w->slot, n_nodes);
    TAKE(w->by_island, n), TAKE(w->outputs, n), TAKE(w->shares, n), TAKE(w->keys, n);
    EACH(lane, WIDTH) TAKE(w->lanes[lane].state, n), TAKE(w->lanes[lane].was_limited, n), TAKE(w->lanes[lane].urge, n);
    TAKE(w->changed, n_entries), TAKE(w->changed_entries, most_changed), TAKE(w->changed_values, most_changed);
    return (int64_t)(next - memory) + 128;
}

INLINE bool has_failed(const Work *w, int lane, int64_t link) {
    const int64_t *starts = w->cases->link_starts + w->lanes[lane].number;
    for (int64_t k = starts[0]; k < starts[1]; k++)
        if (w->cases->links[k] == link) return true;
    return false;
}
