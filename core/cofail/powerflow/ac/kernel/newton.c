// Newton's method with damping and reactive limits, as in newton.py, for sixteen cases at once.
//
// Every case has its own Jacobian, and all share one order of elimination and one pattern of factors. So an island,
// a new reference or a regulator at its limit costs nothing extra. A case that ends hands its lane to the next.

#include <stdbool.h>
#include <stdint.h>

#include "export.h"
#include "lanes.h"
#include "arrays.h"
#include "work.h"
#include "controls.h"
#include "network.h"
#include "limits.h"

// `compiler.py` defines the constants that newton.py shares: MOST_STEPS, NEARLY_SOLVED and so on.

// A case that is this close, and near no limit, is clear.
static const float CLEAR_FROM = 1e-4f;

// A start from the single outages must end as easily as this. A harder case may have several solutions, or none that
// a start from the base case finds, so it starts again from there.
enum { EASY_STEPS = 6 };

typedef enum { CLEAR = 1, SOLVED, DIVERGED, TURNED_BACK, UNSURE } Ending;
typedef enum { IDLE, TO_START, TO_MEASURE, TO_CHECK, TO_STEP, TO_STEP_BACK, N_TASKS } Task;

static Task end(Work *w, int lane, Ending ending) {
    const Lane *own = w->lanes + lane;
    Results *results = w->results;
    results->endings[own->number] = (int8_t)ending;
    if (ending != SOLVED) return IDLE;
    const int64_t n = w->pattern->n_buses, first = n * results->n_rows;
    int64_t pool = 0;
    results->cases[results->n_rows++] = own->number;
    EACH(bus, n) results->voltage[first + bus] = lane_of(w->voltage + bus, lane), results->state[first + bus] = 0;
    EACH(r, own->schedule->n_regulators) {
        const Feeders feeders = feeders_of(own->schedule, r, &pool);
        EACH(k, feeders.n) results->state[first + feeders.buses[k]] = own->state[r];
    }
    return IDLE;
}

// A case has up to three starts: from its single outages, from the base case, and with every regulator at its set point.
static Task give_up(Work *w, int lane, Ending ending) {
    Lane *own = w->lanes + lane;
    if (own->first) own->first = own->second = 0, own->island = -1;
    else if (own->is_freed || ending == UNSURE) return end(w, lane, ending == DIVERGED && own->has_turned_back ? TURNED_BACK : ending);
    else own->is_freed = true;
    return TO_START;
}

static Task accept(Work *w, int lane) {
    EACH(bus, w->pattern->n_buses) {
        const Complex v = lane_of(w->voltage + bus, lane);
        if (v.re * v.re + v.im * v.im < LOWEST * LOWEST && !w->lanes[lane].schedule->dead[bus]) return give_up(w, lane, DIVERGED);
    }
    return end(w, lane, SOLVED);
}

static void take_case(Work *w, int lane, int64_t number) {
    const Cases *cases = w->cases;
    const Schedule *s = cases->schedules[cases->schedule[number]];
    const int64_t *members = cases->members + 2 * number;
    Lane *own = w->lanes + lane;
    own->number = number, own->island = cases->island[number], own->is_freed = own->has_turned_back = false;
    own->first = members[0] < 0 ? 0 : cases->singles[members[0]];
    own->second = members[0] < 0 ? 0 : cases->singles[members[1]];
    if (own->schedule == s) return;
    own->schedule = s;
    EACH(node, w->pattern->n_nodes) {
        const bool is_bus = node < w->pattern->n_buses, is_live = is_bus && !s->dead[node];
        mark(w->free_angle + node, lane, is_live && !s->reference[node]);
        mark(w->free_size + node, lane, is_live);
        if (is_bus) set_lane(w->power + node, lane, s->power[node]);
        if (is_bus && w->pattern->feeds[node] >= 0) FLOAT(w->share[node], lane) = 0;
    }
}

// A pair starts from V_o · V_k / V_base, which adds the changes of its single outages in the angle and in ln|V|.
static void start_voltages(Work *w, LaneSet lanes) {
    enum { RUN = 64 };  // buses that stay in the nearest cache while each lane is written
    const int64_t n = w->pattern->n_buses;
    const Complex *base = w->circuit->voltage;
    for (int64_t from = 0; from < n; from += RUN) EACH_LANE(lane, lanes) {
        const Single *first = w->lanes[lane].first, *second = w->lanes[lane].second;
        const float *one = first ? first->change : 0, *two = first ? second->change : 0;
        Doubles *voltage = w->voltage;
        if (!first) for (int64_t bus = from; bus < from + RUN && bus < n; bus++) set_lane(voltage + bus, lane, base[bus]);
        else for (int64_t bus = from; bus < from + RUN && bus < n; bus++) {
            if (bus % 8 == 0) __builtin_prefetch(one + 2 * (bus + RUN)), __builtin_prefetch(two + 2 * (bus + RUN));
            const Complex both = times((Complex){1. + one[2 * bus], one[2 * bus + 1]}, (Complex){1. + two[2 * bus], two[2 * bus + 1]});
            set_lane(voltage + bus, lane, times(both, base[bus]));
        }
    }
}

// A regulator starts in the state to which either member has moved it. The start is no guide to an island that is new.
static Task start_regulators(Work *w, int lane) {
    Lane *own = w->lanes + lane;
    const Schedule *s = own->schedule;
    own->steps = own->steps_in_a_row = own->rounds = 0, own->damping = 0;
    EACH(r, s->n_regulators) {
        const int64_t bus = s->buses[r];
        const int8_t base = own->is_freed ? AT_SETPOINT : w->circuit->state[bus], first = own->first ? own->first->state[bus] : base;
        own->state[r] = possible(s, r, own->first && first == base ? own->second->state[bus] : first);
        own->was_limited[r] = false;
    }
    if (has_unheld_island(w, lane))
        EACH(r, s->n_regulators) if (w->by_island[s->island[s->buses[r]]]) own->state[r] = possible(s, r, AT_SETPOINT);
    return hold_voltages(w, lane) ? TO_MEASURE : end(w, lane, UNSURE);
}

// Move each regulator to the limit that it has passed, or back to its set point. Later rounds break cycles.
// Say whether any has moved.
static bool switch_regulators(Work *w, int lane, float margin) {
    Lane *own = w->lanes + lane;
    const int64_t n = own->schedule->n_regulators;
    bool any_passes = false;
    if (own->strongest_urge <= margin) return false;
    EACH(r, n) any_passes |= own->state[r] == AT_SETPOINT && ABS(own->urge[r]) > margin;
    const bool is_cautious = ++own->rounds > FREE_ROUNDS;
    EACH(r, n) if (ABS(own->urge[r]) > margin) {
        if (own->state[r] == AT_SETPOINT) own->state[r] = own->urge[r] > 0 ? AT_MOST : AT_LEAST, own->was_limited[r] = true;
        else if (!is_cautious || (!any_passes && own->urge[r] == own->strongest_urge))
            own->state[r] = AT_SETPOINT, own->has_turned_back |= own->was_limited[r];
    }
    own->steps_in_a_row = 0;
    return hold_voltages(w, lane);
}

// Decide what a lane does with the mismatch that has just been measured.
static Task judge(Work *w, int lane) {
    Lane *own = w->lanes + lane;
    const float largest = w->largest[lane], tolerance = (float)w->cases->tolerance;
    if (!(w->total[lane] < 1e30f)) return give_up(w, lane, UNSURE);
    if (own->damping) {
        if (!(w->norm[lane] < (1 - own->damping / 10) * own->norm_before)) {
            if (own->first || (own->damping /= 2) < LEAST_DAMPING)
                return give_up(w, lane, own->norm_before < NEARLY_SOLVED ? UNSURE : DIVERGED);
            return TO_STEP_BACK;
        }
        own->damping = 0;
        if (++own->steps_in_a_row > STEPS_IN_A_ROW) return give_up(w, lane, UNSURE);
    }
    if (++own->steps > MOST_STEPS) return give_up(w, lane, DIVERGED);
    if (largest >= NEARLY_SOLVED) return TO_STEP;
    if (switch_regulators(w, lane, MAX(largest, tolerance))) return TO_MEASURE;
    const bool may_be_clear = w->cases->limits && !w->cases->is_wanted[own->number];
    if (largest >= (may_be_clear ? CLEAR_FROM : tolerance)) return TO_STEP;
    // Only plain Newton can tell whether an island with no voltage held is on the upper half of its PV curve.
    if (has_unheld_island(w, lane)) return give_up(w, lane, UNSURE);
    return may_be_clear ? TO_CHECK : accept(w, lane);
}

static Task after_check(Work *w, int lane, bool is_near) {
    return !is_near ? end(w, lane, CLEAR) : w->largest[lane] < w->cases->tolerance ? accept(w, lane) : TO_STEP;
}

// Put a step on trial. No magnitude may change by more than half.
static Task try_step(Work *w, int lane, float largest_change) {
    Lane *own = w->lanes + lane;
    own->damping = largest_change > 0.5f ? 0.5f / largest_change : 1, own->norm_before = w->norm[lane];
    if (own->first && ++w->results->steps[own->number] > EASY_STEPS) return give_up(w, lane, DIVERGED);
    if (!own->first) w->results->steps[own->number]++;
    return own->damping >= LEAST_DAMPING ? TO_MEASURE : give_up(w, lane, DIVERGED);
}

static void clear(Work *w) {
    EACH(bus, w->pattern->n_buses) {
        w->voltage[bus] = (Doubles){w->circuit->voltage[bus].re, w->circuit->voltage[bus].im};
        w->power[bus] = (Doubles){0, 0}, w->mismatch[bus] = (Floats){0, 0}, w->has_slope[bus] = false;
        if (w->pattern->feeds[bus] >= 0) w->share[bus] = 0;
    }
    EACH(node, w->pattern->n_nodes) w->free_angle[node] = w->free_size[node] = 0, w->step[node] = (Floats){0, 0};
    EACH(entry, w->circuit->starts[w->pattern->n_buses]) w->changed[entry] = -1;
    EACH(k, 2 * w->droops->n) w->droop_slope[k] = 0;
    EACH(lane, WIDTH) w->lanes[lane].schedule = 0;
    w->n_changed = 0, w->largest = w->total = w->norm = 0;
}

// Give each lane that has this task its next one.
#define ADVANCE(task, next)                                       \
    EACH_LANE(lane, lanes[task]) {                                \
        lanes[task] &= ~(1 << lane);                              \
        const Task following = next;                              \
        lanes[following] |= 1 << lane;                            \
    }

// Solve the cases from `first` on, while the results have room. Give the number of the first case that is left.
static int64_t solve(Work *w, int64_t first) {
    LaneSet lanes[N_TASKS] = {[IDLE] = (1 << WIDTH) - 1};
    clear(w);
    while (true) {
        const bool has_room = w->results->n_rows + WIDTH <= w->results->capacity;
        ADVANCE(IDLE, has_room && first < w->cases->n ? (take_case(w, lane, first++), TO_START) : IDLE)
        const LaneSet busy = (LaneSet)~lanes[IDLE];
        if (!busy) return first;

        if (lanes[TO_START]) remove_links(w, busy), start_voltages(w, lanes[TO_START]);
        ADVANCE(TO_START, start_regulators(w, lane))

        if (lanes[TO_MEASURE]) {
            find_gaps(w), forget_slopes(w, lanes[TO_MEASURE]);
            EACH_LANE(lane, lanes[TO_MEASURE])
                draw_dependent_loads(w, lane), draw_droops(w, lane), regulate(w, lane), spread_losses(w, lane);
            measure_mismatch(w, lanes[TO_MEASURE]);
            ADVANCE(TO_MEASURE, judge(w, lane))
        }
        if (lanes[TO_CHECK]) {
            const LaneSet near = near_a_limit(w, lanes[TO_CHECK]);
            ADVANCE(TO_CHECK, after_check(w, lane, near >> lane & 1))
        }

        // A step costs as much for one lane as for all, so it waits until most lanes need one.
        const bool can_wait = lanes[TO_START] || lanes[TO_MEASURE] || lanes[TO_STEP_BACK] || (lanes[IDLE] && first < w->cases->n && has_room);
        LaneSet moving = lanes[TO_STEP_BACK];
        floats share = 0;
        EACH_LANE(lane, moving) FLOAT(share, lane) = -w->lanes[lane].damping;
        ADVANCE(TO_STEP_BACK, TO_MEASURE)
        if (lanes[TO_STEP] && (!can_wait || 8 * __builtin_popcount(lanes[TO_STEP]) >= 5 * WIDTH)) {
            const LaneSet stepping = lanes[TO_STEP];
            eliminate(w);
            const floats largest_change = substitute(w, stepping);
            ADVANCE(TO_STEP, try_step(w, lane, largest_change[lane]))
            EACH_LANE(lane, stepping) FLOAT(share, lane) = w->lanes[lane].damping;
            moving |= stepping;
        }
        if (moving) move(w, moving, share);
        if (w->pattern->n_nodes > w->pattern->n_buses) EACH_LANE(lane, moving & lanes[TO_MEASURE]) hold_voltages(w, lane);
    }
}

#ifdef _WIN32
int DllMainCRTStartup(void) { return 1; }
#endif

// With no `memory`, give the number of bytes that it must have. Otherwise do as `solve` does.
EXPORT int64_t run(const Pattern *pattern, const Circuit *circuit, const Droops *droops, const Cases *cases,
                   Results *results, void *memory, int64_t first) {
    Work work;
    work.pattern = pattern, work.circuit = circuit, work.droops = droops, work.cases = cases, work.results = results;
    const int64_t size = lay_out(&work, (uintptr_t)memory);
    return memory ? solve(&work, first) : size;
}
