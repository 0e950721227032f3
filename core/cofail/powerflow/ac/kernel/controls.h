// The controls, for one lane at a time. Each mirrors the file of `controls/` that its comment names.

INLINE void add_slope(Work *w, int lane, int64_t bus, double active, double reactive) {
    if (!w->has_slope[bus]) w->has_slope[bus] = true, w->own_slope[bus] = (Floats){0, 0};
    FLOAT(w->own_slope[bus].re, lane) += (float)active, FLOAT(w->own_slope[bus].im, lane) += (float)reactive;
}

static void forget_slopes(Work *w, LaneSet lanes) {
    const flags is_due = among(lanes);
    EACH(bus, w->pattern->n_buses) if (w->has_slope[bus])
        w->own_slope[bus] = (Floats){is_due ? (floats)0 : w->own_slope[bus].re, is_due ? (floats)0 : w->own_slope[bus].im};
}

// loads.py
static void draw_dependent_loads(Work *w, int lane) {
    const Schedule *s = w->lanes[lane].schedule;
    EACH(k, s->n_loads) {
        const int64_t bus = s->load_buses[k];
        const Complex current = s->load_parts[k], impedance = s->load_parts[s->n_loads + k];
        const Complex nominal = s->load_parts[2 * s->n_loads + k];
        const double size = magnitude(lane_of(w->voltage + bus, lane));
        DOUBLE(w->gap[bus].re, lane) -= (current.re + impedance.re * size) * size - nominal.re;
        DOUBLE(w->gap[bus].im, lane) -= (current.im + impedance.im * size) * size - nominal.im;
        add_slope(w, lane, bus, (current.re + 2 * impedance.re * size) * size, (current.im + 2 * impedance.im * size) * size);
    }
}

// droop.py
INLINE double wanted_of_droop(const Work *w, int lane, int64_t k) {
    const Droops *d = w->droops;
    const Complex near = lane_of(w->voltage + d->start[k], lane), far = lane_of(w->voltage + d->end[k], lane);
    return d->strength[k] * (argument(times(near, (Complex){far.re, -far.im})) + d->offset[k]);
}

static void draw_droops(Work *w, int lane) {
    const Droops *d = w->droops;
    EACH(k, d->n) {
        const bool is_on = !has_failed(w, lane, d->links[k]);
        const double wanted = is_on ? wanted_of_droop(w, lane, k) : 0, power = CLIP(wanted, d->least[k], d->most[k]);
        const double near = 1 - d->loss_share[k] * (power < 0), far = 1 - d->loss_share[k] * (power > 0);
        const double slope = d->strength[k] * (is_on && power == wanted);
        DOUBLE(w->gap[d->start[k]].re, lane) -= near * power;
        DOUBLE(w->gap[d->end[k]].re, lane) += far * power;
        FLOAT(w->droop_slope[2 * k], lane) = (float)(near * slope);
        FLOAT(w->droop_slope[2 * k + 1], lane) = (float)(far * slope);
    }
}

// slack.py. The Jacobian lacks this, so each step leaves over the change that it makes in the losses.
static void spread_losses(Work *w, int lane) {
    const Schedule *s = w->lanes[lane].schedule;
    if (!s->headroom) return;
    double *needed = w->by_island, of_first = 0;
    EACH(island, s->n_islands) needed[island] = 0;
    EACH(bus, w->pattern->n_buses) {
        const double gap = DOUBLE(w->gap[bus].re, lane);
        if (s->island[bus]) needed[s->island[bus]] -= gap;
        else of_first -= gap;
    }
    needed[0] = of_first;
    EACH(k, s->n_islands) needed[k] /= MAX(ABS(needed[k]), needed[k] > 0 ? s->total_headroom[k] : s->total_output[k]);
    EACH(bus, w->pattern->n_buses) {
        const double share = needed[s->island[bus]], room = share > 0 ? s->headroom[bus] : s->output[bus];
        if (room) DOUBLE(w->gap[bus].re, lane) += share * room;
    }
}

// The buses that feed one regulator.
typedef struct {
    const int64_t *buses;
    int64_t n, first;  // `first` is their position among all pooled buses, or -1 for a lone bus with fixed limits
    bool is_local;
} Feeders;

// Take the regulators in their order. `pool` counts the pools that have passed.
INLINE Feeders feeders_of(const Schedule *s, int64_t regulator, int64_t *pool) {
    const bool holds_itself = s->held[regulator] == s->buses[regulator];
    if (*pool == s->n_pools || s->pool_regulators[*pool] != regulator)
        return (Feeders){s->buses + regulator, 1, -1, holds_itself};
    const int64_t first = s->pool_starts[(*pool)++], n = (*pool < s->n_pools ? s->pool_starts[*pool] : s->n_pooled) - first;
    return (Feeders){s->pool_buses + first, n, first, holds_itself && n == 1};
}

// sharing.py. The side is AT_LEAST or AT_MOST.
INLINE double pooled_limit(const Work *w, int lane, int64_t k, int side, double *slope) {
    const Schedule *s = w->lanes[lane].schedule;
    const double size = magnitude(lane_of(w->voltage + s->pool_buses[k], lane));
    const double *factors = s->bounds + (side == AT_MOST) * 3 * s->n_pooled + k;
    const double current = factors[s->n_pooled], susceptance = factors[2 * s->n_pooled];
    if (slope) *slope = (current + 2 * susceptance * size) * size;
    return factors[0] + (current + susceptance * size) * size;
}

// Divide a pool's output by the keys, into `outputs` and `shares`. A bus at its limit leaves the rest to the others.
static void divide(Work *w, int lane, Feeders pool, double total, double least, double most) {
    const double *given = w->lanes[lane].schedule->keys + pool.first, within = CLIP(total, least, most);
    double *keys = w->keys, *outputs = w->outputs, *beyond = w->shares, all_keys = 0, free_keys = 0, fixed = 0;
    EACH(k, pool.n) all_keys += keys[k] = given[k];
    for (bool pins = true; pins;) {
        double net = 0;
        free_keys = 0, pins = false;
        EACH(k, pool.n) free_keys += keys[k];
        EACH(k, pool.n) if (keys[k] > 0) {
            const double lowest = pooled_limit(w, lane, pool.first + k, AT_LEAST, 0);
            const double highest = pooled_limit(w, lane, pool.first + k, AT_MOST, 0);
            outputs[k] = keys[k] / free_keys * (within - fixed);
            net += beyond[k] = outputs[k] - CLIP(outputs[k], lowest, highest);
        }
        EACH(k, pool.n) if (keys[k] > 0 && beyond[k] * net >= 0 && ABS(beyond[k]) > 1e-12)
            keys[k] = 0, fixed += outputs[k] -= beyond[k], pins = true;
    }
    EACH(k, pool.n) {
        w->shares[k] = total != within || !free_keys ? given[k] / all_keys : keys[k] / free_keys;
        outputs[k] += w->shares[k] * (total - within);
    }
}

// regulation.py. Add each regulator's output to the gaps, and note how strongly it wants to change its state.
static void regulate(Work *w, int lane) {
    Lane *own = w->lanes + lane;
    const Schedule *s = own->schedule;
    float strongest = 0;
    int64_t pool = 0;
    EACH(r, s->n_regulators) {
        const Feeders feeders = feeders_of(s, r, &pool);
        const int state = own->state[r];
        double reactive = 0, least = s->least[r], most = s->most[r], urge, slope;
        EACH(k, feeders.n) reactive -= DOUBLE(w->gap[feeders.buses[k]].im, lane);
        if (feeders.first >= 0) {
            least = most = 0;
            EACH(k, feeders.n) least += pooled_limit(w, lane, feeders.first + k, AT_LEAST, 0);
            EACH(k, feeders.n) most += pooled_limit(w, lane, feeders.first + k, AT_MOST, 0);
        }
        if (state == AT_SETPOINT) urge = reactive - CLIP(reactive, least, most);
        else urge = state * (magnitude(lane_of(w->voltage + s->held[r], lane)) - s->setpoint[r]) * (most > least);
        own->urge[r] = s->dead[s->buses[r]] || (state != AT_SETPOINT && (urge < 0 || (s->pins && own->was_limited[r]))) ? 0 : (float)urge;
        strongest = MAX(strongest, ABS(own->urge[r]));
        if (state == AT_SETPOINT && feeders.is_local) continue;

        const double output = state == AT_SETPOINT ? reactive : state == AT_MOST ? most : least;
        if (feeders.first < 0 && feeders.is_local) {
            DOUBLE(w->gap[s->buses[r]].im, lane) += output;
            continue;
        }
        if (feeders.first >= 0) divide(w, lane, feeders, output, least, most);
        else w->outputs[0] = output, w->shares[0] = 1;
        EACH(k, feeders.n) {
            const int64_t bus = feeders.buses[k];
            DOUBLE(w->gap[bus].im, lane) += w->outputs[k];
            if (!feeders.is_local) FLOAT(w->share[bus], lane) = (float)w->shares[k];
            if (state != AT_SETPOINT && feeders.first >= 0)
                pooled_limit(w, lane, feeders.first + k, state, &slope), add_slope(w, lane, bus, 0, -slope);
        }
    }
    own->strongest_urge = strongest;
}

// Put the voltages that are held at their set points, and mark the unknowns that are free.
// Give false if a regulator holds another bus in a way that the pattern has no node for.
static bool hold_voltages(Work *w, int lane) {
    const Schedule *s = w->lanes[lane].schedule;
    int64_t pool = 0;
    EACH(r, s->n_regulators) {
        const Feeders feeders = feeders_of(s, r, &pool);
        const int64_t bus = s->held[r], node = w->pattern->held_by[bus];
        const bool holds = w->lanes[lane].state[r] == AT_SETPOINT;
        if (s->dead[s->buses[r]]) continue;
        if (feeders.is_local) mark(w->free_size + bus, lane, !holds);
        else {
            EACH(k, feeders.n) if (node < 0 || w->pattern->feeds[feeders.buses[k]] != node) return false;
            mark(w->free_size + node, lane, holds);
        }
        if (!holds) continue;
        const Complex voltage = lane_of(w->voltage + bus, lane);
        if (ABS(voltage.re * voltage.re + voltage.im * voltage.im - s->setpoint[r] * s->setpoint[r]) < 1e-13) continue;
        const double scale = s->setpoint[r] / magnitude(voltage);
        set_lane(w->voltage + bus, lane, (Complex){voltage.re * scale, voltage.im * scale});
    }
    return true;
}

// Leave a limit that is infinite, and go to the limit where there is no range.
INLINE int8_t possible(const Schedule *s, int64_t r, int8_t state) {
    if (s->least[r] == s->most[r]) return AT_MOST;
    return __builtin_isinf(state == AT_MOST ? s->most[r] : s->least[r]) ? AT_SETPOINT : state;
}

// Mark in `by_island` the live islands, of those that the lane must check, in which no regulator holds a voltage.
static bool has_unheld_island(Work *w, int lane) {
    const Lane *own = w->lanes + lane;
    const Schedule *s = own->schedule;
    if (own->island >= 0 || s->n_islands == 1)  // the usual case, which the first regulator decides
        EACH(r, s->n_regulators) if (own->state[r] == AT_SETPOINT && s->island[s->buses[r]] == MAX(own->island, 0)) return false;
    bool has_any = false;
    EACH(k, s->n_islands) w->by_island[k] = 0;
    EACH(r, s->n_regulators) if (!s->dead[s->buses[r]]) w->by_island[s->island[s->buses[r]]] = 1;
    EACH(r, s->n_regulators) if (own->state[r] == AT_SETPOINT) w->by_island[s->island[s->buses[r]]] = 0;
    EACH(k, s->n_islands) has_any |= (w->by_island[k] *= own->island < 0 || own->island == k) > 0;
    return has_any;
}
