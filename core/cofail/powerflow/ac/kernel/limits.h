// Tell the cases that surely hold no finding from those that are near a limit. The margins grow with the mismatch.

INLINE Floats power_at(const Work *w, int64_t link, int side) {
    const Circuit *c = w->circuit;
    const Complex first = c->terms[2 * side * c->n_links + link], second = c->terms[(2 * side + 1) * c->n_links + link];
    const Doubles near = w->voltage[c->start[link]], far = w->voltage[c->end[link]];
    const floats re = NARROW(first.re * near.re - first.im * near.im + second.re * far.re - second.im * far.im);
    const floats im = NARROW(first.re * near.im + first.im * near.re + second.re * far.im + second.im * far.re);
    const Floats v = w->rough_voltage[side ? c->end[link] : c->start[link]];
    return (Floats){v.re * re + v.im * im, v.im * re - v.re * im};
}

// The square of what counts against the rating, as in sizes.py.
INLINE floats squared_size(const Work *w, int64_t link, int side) {
    const Floats s = power_at(w, link, side), v = w->rough_voltage[side ? w->circuit->end[link] : w->circuit->start[link]];
    const floats apparent = s.re * s.re + s.im * s.im;
    if (!w->cases->weights) return apparent;
    const int64_t m = w->circuit->n_links;
    const double *weights = w->cases->weights + 3 * side * m + link;
    const float of_power = (float)weights[0], of_current = (float)weights[m], of_active = (float)weights[2 * m];
    const floats by_current = apparent * (of_current * of_current) / (v.re * v.re + v.im * v.im);
    const floats by_power = __builtin_elementwise_max(apparent * (of_power * of_power), s.re * s.re * (of_active * of_active));
    return __builtin_elementwise_max(by_current, by_power);
}

// Most links are so far from their rating that a rough bound shows it, from the current at their start alone.
INLINE bool may_be_near(const Work *w, int64_t k, floats most, floats highest) {
    const float *bound = w->cases->bounds + 6 * k, gain = bound[4], leak = bound[5];
    const int32_t *ends = w->circuit->sequence + 3 * k + 1;
    const Floats near = w->rough_voltage[ends[0]], far = w->rough_voltage[ends[1]];
    const floats re = bound[0] * near.re - bound[1] * near.im + bound[2] * far.re - bound[3] * far.im;
    const floats im = bound[0] * near.im + bound[1] * near.re + bound[2] * far.im + bound[3] * far.re;
    const floats room = most - leak * highest;
    return any((re * re + im * im) * highest * gain > room * ABS(room));
}

// A member that passes a limit by itself widens it, since the pair then has to make that worse.
#define WIDEST(lane, limit, index, sign)                                                                    \
    (w->lanes[lane].first ? sign * MAX(sign * w->lanes[lane].first->limits->limit[index],                   \
                                       sign * w->lanes[lane].second->limits->limit[index])                  \
                          : w->cases->limits->limit[index])

// `highest` is the square of the highest voltage.
static LaneSet near_a_rating(const Work *w, LaneSet lanes, floats highest) {
    const floats share = 1 - 1e-6f - 20 * w->largest, margin = 2 * w->total;
    const float *ceiling = w->cases->limits->ceiling;
    LaneSet near = 0;
    EACH(k, w->circuit->n_links) {
        const int64_t link = w->circuit->sequence[3 * k];
        if (__builtin_isinf(ceiling[link])) continue;
        const floats most = among(lanes) ? ceiling[link] * share - margin : (floats)1e15f;
        if (!may_be_near(w, k, most, highest)) continue;
        const floats size = __builtin_elementwise_max(squared_size(w, link, 0), squared_size(w, link, 1));
        EACH_LANE(lane, set_of(size > most * ABS(most)) & lanes & ~near) {
            const bool is_out = has_failed(w, lane, link) || w->lanes[lane].schedule->dead[w->circuit->start[link]];
            if (!is_out && __builtin_sqrtf(size[lane]) > WIDEST(lane, ceiling, link, 1) * share[lane] - margin[lane])
                near |= 1 << lane;
        }
    }
    const Droops *d = w->droops;
    EACH(k, d->n) EACH_LANE(lane, lanes) {
        const double wanted = wanted_of_droop(w, lane, k), slack = 20 * w->largest[lane] + margin[lane];
        const double power = MAX(CLIP(wanted + slack, 0, d->most[k]), CLIP(slack - wanted, 0, -d->least[k]));
        if (!has_failed(w, lane, d->links[k]) && power > WIDEST(lane, ceiling, d->links[k], 1)) near |= 1 << lane;
    }
    return near;
}

static LaneSet near_a_limit(const Work *w, LaneSet lanes) {
    const Limits *limits = w->cases->limits;
    const floats doubt = 0.5f * w->total + 2 * w->largest;
    LaneSet near = 0;
    floats highest = 1;
    EACH(bus, w->pattern->n_buses) {
        const Floats v = w->rough_voltage[bus];
        const floats size = __builtin_elementwise_sqrt(v.re * v.re + v.im * v.im);
        const floats margin = 1e-6f + doubt * ones_among(w->free_size[bus]), least = size - margin, most = size + margin;
        highest = __builtin_elementwise_max(highest, size);
        EACH_LANE(lane, set_of((least < MAX(limits->low[bus], (float)LOWEST)) | (most > limits->high[bus])) & lanes & ~near) {
            const bool is_near = least[lane] < MAX(WIDEST(lane, low, bus, -1), LOWEST) || most[lane] > WIDEST(lane, high, bus, 1);
            if (is_near && !w->lanes[lane].schedule->dead[bus]) near |= 1 << lane;
        }
    }
    return near | near_a_rating(w, lanes & ~near, highest * highest);
}
