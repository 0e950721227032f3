// The steps that all lanes take together: the mismatch, Newton's step, and the move.

// Give each entry of the admittance matrix that a failed link touches a value for each lane.
static void remove_links(Work *w, LaneSet lanes) {
    const Circuit *c = w->circuit;
    while (w->n_changed) w->changed[w->changed_entries[--w->n_changed]] = -1;
    EACH_LANE(lane, lanes) {
        const int64_t *starts = w->cases->link_starts + w->lanes[lane].number;
        for (int64_t k = starts[0]; k < starts[1]; k++) EACH(corner, 4) {
            const int64_t term = corner * c->n_links + w->cases->links[k], entry = c->entries[term];
            if (w->changed[entry] < 0) {
                w->changed_entries[w->changed[entry] = (int32_t)w->n_changed++] = (int32_t)entry;
                w->changed_values[w->changed[entry]] = (Doubles){c->values[entry].re, c->values[entry].im};
            }
            DOUBLE(w->changed_values[w->changed[entry]].re, lane) -= c->terms[term].re;
            DOUBLE(w->changed_values[w->changed[entry]].im, lane) -= c->terms[term].im;
        }
    }
}

INLINE Doubles admittance(const Work *w, int64_t entry) {
    if (__builtin_expect(w->changed[entry] >= 0, 0)) return w->changed_values[w->changed[entry]];
    return (Doubles){w->circuit->values[entry].re, w->circuit->values[entry].im};
}

// gap = scheduled power − V · conj(Y V)
static void find_gaps(Work *w) {
    const Circuit *c = w->circuit;
    EACH(bus, w->pattern->n_buses) {
        Doubles current = {0, 0};
        for (int64_t entry = c->starts[bus]; entry < c->starts[bus + 1]; entry++) {
            const Doubles y = admittance(w, entry), v = w->voltage[c->columns[entry]];
            current.re += y.re * v.re - y.im * v.im;
            current.im += y.re * v.im + y.im * v.re;
        }
        const Doubles v = w->voltage[bus];
        const doubles active = v.re * current.re + v.im * current.im, reactive = v.im * current.re - v.re * current.im;
        w->gap[bus] = (Doubles){w->power[bus].re - active, w->power[bus].im - reactive};
        w->rough_voltage[bus] = (Floats){NARROW(v.re), NARROW(v.im)};
    }
}

// Keep the gaps of the equations that must hold, and measure them.
static void measure_mismatch(Work *w, LaneSet lanes) {
    const flags is_due = among(lanes);
    floats largest = 0, total = 0, squares = 0;
    EACH(bus, w->pattern->n_buses) {
        const floats active = among(w->free_angle[bus]) ? NARROW(w->gap[bus].re) : (floats)0;
        const floats reactive = among(w->free_size[bus]) ? NARROW(w->gap[bus].im) : (floats)0;
        const Floats before = w->mismatch[bus];
        w->mismatch[bus] = (Floats){is_due ? active : before.re, is_due ? reactive : before.im};
        largest = __builtin_elementwise_max(largest, __builtin_elementwise_max(ABS(active), ABS(reactive)));
        total += ABS(active) + ABS(reactive);
        squares += active * active + reactive * reactive;
    }
    EACH_LANE(lane, lanes) {
        FLOAT(w->largest, lane) = largest[lane], FLOAT(w->total, lane) = total[lane];
        FLOAT(w->norm, lane) = __builtin_sqrtf(squares[lane]);
    }
}

// Write a bus's row of the Jacobian. An unknown that is not free gets a row of the identity.
INLINE void bus_row(const Work *w, int64_t bus, Block *row, Block *diagonal) {
    const Circuit *c = w->circuit;
    const Droops *d = w->droops;
    const int32_t *place = w->pattern->place;
    const floats has_p = ones_among(w->free_angle[bus]), has_q = ones_among(w->free_size[bus]);
    const Floats v = w->rough_voltage[bus];
    Floats others = {0, 0}, own = w->has_slope[bus] ? w->own_slope[bus] : others;
    for (int64_t entry = c->starts[bus]; entry < c->starts[bus + 1]; entry++) {
        const int32_t column = c->columns[entry];
        Floats y = {(float)c->values[entry].re, (float)c->values[entry].im};
        if (__builtin_expect(w->changed[entry] >= 0, 0))
            y = (Floats){NARROW(admittance(w, entry).re), NARROW(admittance(w, entry).im)};
        const Floats u = w->rough_voltage[column], i = {y.re * u.re - y.im * u.im, y.re * u.im + y.im * u.re};
        const floats p = v.re * i.re + v.im * i.im, q = v.im * i.re - v.re * i.im;
        if (column == bus) own.re += 2 * p, own.im += 2 * q;
        else {
            row[w->slot[place[column]]] = (Block){has_p * q, has_p * p, -has_q * p, has_q * q};
            others.re += p, others.im += q;
        }
    }
    own.re += others.re, own.im += others.im;
    *diagonal = (Block){(1 - has_p) - has_p * others.im, has_p * own.re, has_q * others.re, (1 - has_q) + has_q * own.im};
    if (w->pattern->feeds[bus] >= 0) row[w->slot[place[w->pattern->feeds[bus]]]].q_size = -has_q * w->share[bus];
    EACH(k, d->n) if (d->start[k] == bus || d->end[k] == bus) {
        const floats slope = has_p * w->droop_slope[2 * k + (d->end[k] == bus)];
        diagonal->p_angle += slope;
        row[w->slot[place[d->start[k] + d->end[k] - bus]]].p_angle -= slope;
    }
}

// The row of a regulator's output says that the voltage which it holds stays. Its own entry only keeps off a pivot of 0.
INLINE void regulator_row(const Work *w, int64_t node, Block *row, Block *diagonal) {
    const floats holds = ones_among(w->free_size[node]);
    row[w->slot[w->pattern->place[w->pattern->held[node - w->pattern->n_buses]]]].q_size = holds;
    *diagonal = (Block){1, 0, 0, (1 - holds) + 1e-9f};
}

INLINE Block product(Block a, Block b) {
    return (Block){a.p_angle * b.p_angle + a.p_size * b.q_angle, a.p_angle * b.p_size + a.p_size * b.q_size,
                   a.q_angle * b.p_angle + a.q_size * b.q_angle, a.q_angle * b.p_size + a.q_size * b.q_size};
}

INLINE void subtract_product(Block *from, Block a, Block b) {
    from->p_angle = from->p_angle - a.p_angle * b.p_angle - a.p_size * b.q_angle;
    from->p_size = from->p_size - a.p_angle * b.p_size - a.p_size * b.q_size;
    from->q_angle = from->q_angle - a.q_angle * b.p_angle - a.q_size * b.q_angle;
    from->q_size = from->q_size - a.q_angle * b.p_size - a.q_size * b.q_size;
}

INLINE Floats applied(Block a, Floats x) {
    return (Floats){a.p_angle * x.re + a.p_size * x.im, a.q_angle * x.re + a.q_size * x.im};
}

INLINE Floats less(Floats a, Floats b) { return (Floats){a.re - b.re, a.im - b.im}; }

INLINE Block inverse(Block a) {
    const floats scale = 1 / (a.p_angle * a.q_size - a.p_size * a.q_angle);
    return (Block){scale * a.q_size, -scale * a.p_size, -scale * a.q_angle, scale * a.p_angle};
}

// Subtract n earlier rows, from the place `first` on, that share their columns. Each block is then stored only once.
INLINE void subtract_rows(Work *w, int32_t first, Block *entries, const int64_t n, Floats *rest) {
    const Pattern *t = w->pattern;
    const Block *earlier[4];
    Block factors[4], *restrict row = w->row;
    EACH(k, n) factors[k] = entries[k];
    _Pragma("unroll") EACH(k, n) {
        earlier[k] = w->upper + t->upper_starts[first + k];
        _Pragma("unroll") for (int64_t j = k + 1; j < n; j++) subtract_product(factors + j, factors[k], *earlier[k]++);
        *rest = less(*rest, applied(factors[k], w->solution[first + k]));
    }
    const int32_t last = first + (int32_t)n - 1, *columns = t->columns + t->diagonals[last] + 1, *slot = w->slot;
    const int64_t length = t->upper_starts[last + 1] - t->upper_starts[last];
    EACH(j, length) {
        Block block = row[slot[columns[j]]];
        _Pragma("unroll") EACH(k, n) subtract_product(&block, factors[k], earlier[k][j]);
        row[slot[columns[j]]] = block;
    }
}

// Build each row of the Jacobian and eliminate it at once, with its mismatch. So only the upper factor is stored.
// This is in single precision: it only proposes a step, which the mismatch then judges in double precision.
static void eliminate(Work *w) {
    const Pattern *t = w->pattern;
    Block *restrict row = w->row, *restrict upper = w->upper;
    int32_t *restrict slot = w->slot;
    EACH(place, t->n_nodes) {
        const int32_t *columns = t->columns + t->starts[place], node = t->order[place];
        const int64_t length = t->starts[place + 1] - t->starts[place], diagonal = t->diagonals[place] - t->starts[place];
        EACH(k, length) slot[columns[k]] = (int32_t)k, row[k] = (Block){0, 0, 0, 0};
        Floats rest = {0, 0};
        if (node < t->n_buses) bus_row(w, node, row, row + diagonal), rest = w->mismatch[node];
        else regulator_row(w, node, row, row + diagonal);
        for (int64_t k = 0, n; k < diagonal; k += n) {
            n = t->alike[columns[k]] < diagonal - k ? t->alike[columns[k]] : diagonal - k;
            if (n >= 4) subtract_rows(w, columns[k], row + k, n = 4, &rest);
            else if (n >= 2) subtract_rows(w, columns[k], row + k, n = 2, &rest);
            else subtract_rows(w, columns[k], row + k, 1, &rest);
        }
        const Block pivot = inverse(row[diagonal]);
        EACH(j, length - diagonal - 1) upper[t->upper_starts[place] + j] = product(pivot, row[diagonal + 1 + j]);
        w->solution[place] = applied(pivot, rest);
    }
}

// Finish the step of these lanes. Give its largest change in ln|V|.
static floats substitute(Work *w, LaneSet lanes) {
    const Pattern *t = w->pattern;
    const flags is_due = among(lanes);
    floats largest = 0;
    for (int64_t place = t->n_nodes - 1; place >= 0; place--) {
        const int32_t *columns = t->columns + t->diagonals[place] + 1, node = t->order[place];
        const Block *row = w->upper + t->upper_starts[place];
        const int64_t length = t->upper_starts[place + 1] - t->upper_starts[place];
        Floats x = w->solution[place];
        EACH(j, length) x = less(x, applied(row[j], w->solution[columns[j]]));
        w->solution[place] = x;
        w->step[node] = (Floats){is_due ? x.re : w->step[node].re, is_due ? x.im : w->step[node].im};
        if (node < t->n_buses) largest = __builtin_elementwise_max(largest, ABS(x.im));
    }
    return largest;
}

// Multiply the voltages of these lanes by exp(share × step). Padé's form keeps a held magnitude exactly.
static void move(Work *w, LaneSet lanes, floats share) {
    const wide_flags is_due = widely_among(lanes);
    EACH(bus, w->pattern->n_buses) {
        const doubles angle = WIDEN(share * w->step[bus].re), size = WIDEN(share * w->step[bus].im);
        const doubles even = 12 + size * size, along = 12 - angle * angle, across = 6 * angle;
        const doubles scale = (even + 6 * size) / ((even - 6 * size) * (along * along + across * across));
        const Doubles v = w->voltage[bus], turn = {scale * (along * along - across * across), 2 * scale * along * across};
        w->voltage[bus].re = is_due ? v.re * turn.re - v.im * turn.im : v.re;
        w->voltage[bus].im = is_due ? v.re * turn.im + v.im * turn.re : v.im;
    }
}
