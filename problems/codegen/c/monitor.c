/* ---- The monitor, and the inputs' limits outside the model ---- */

/* The share of the state's size that is put down to round-off, and that by which a signal may pass its bound. */
#define ROUND_OFF 2e-7
#define LEEWAY (1 + 1e-6)

static double size_of(const loop *l, const double *state) {
    double sum = 0;
    for (int j = 0; j < l->sizes.cols; j++) sum += VECTOR(l->sizes)[j] * fabs(state[j]);
    return sum;
}

/* Reports whether the measurement and the feedback's state lie inside every tube around the predicted start. */
static int explains_measurement(const context *c, const double *y) {
    const loop *l = c->l;
    const int columns = l->first_shares.cols;
    ctl_memory *m = c->m;
    m->size = most(m->size, size_of(l, m->predicted));
    for (int j = 0; j < l->signal_count; j++) {
        const monitored *signal = monitored_signals + l->signals + j;
        double value = signal->index < CTL_MEASUREMENTS ? y[signal->index] : m->feedback[signal->index - CTL_MEASUREMENTS];
        double share = columns > 0 ? m->shares[columns - l->signal_count + j] : 0;
        double allowed = l->cq.rows == 0 && columns > 0 ? share : HUGE_VAL;
        for (int i = 0; i < l->tubes; i++) {
            allowed = least(allowed, VECTOR(signal->reach)[i] * m->radii[i] + (c->bounds[i].split ? share : signal->noise));
        }
        double error = value - dot(VECTOR(signal->nominal), m->predicted, l->order);
        if (fabs(error) > LEEWAY * allowed + ROUND_OFF * signal->sensitivity * m->size + 1e-90) return 0;
    }
    return 1;
}

/* Returns what a limit's value is counted from. */
static double limit_offset(const context *c, const input_limit *limit) {
    return limit->change ? dot(VECTOR(limit->row), c->m->previous, CTL_INPUTS) : 0;
}

static double limit_value(const context *c, const input_limit *limit, const double *u) {
    return dot(VECTOR(limit->row), u, CTL_INPUTS) - limit_offset(c, limit);
}

/* Reports whether an input keeps every limit on the inputs alone. */
static int admits(const context *c, const double *u) {
    for (int k = 0; k < c->l->input_limit_count; k++) {
        const input_limit *limit = input_limits + c->l->input_limits + k;
        if (!(margin_of(&c->bounds[limit->tube], limit_value(c, limit, u), 0) >= 0)) return 0;
    }
    return 1;
}

/* Reports whether each of those limits holds, and has its value inside its tube in the safe plan. */
static int explains_input(const context *c, const double *u) {
    for (int k = 0; k < c->l->input_limit_count; k++) {
        const input_limit *limit = input_limits + c->l->input_limits + k;
        double center = c->m->safe.center[limit->tube], half = c->m->safe.half[limit->tube];
        double slack = ROUND_OFF * (limit->sensitivity * c->m->size + fabs(center)) + 1e-90;
        if (!(fabs(limit_value(c, limit, u) - center) <= LEEWAY * half + slack)) return 0;
    }
    return admits(c, u);
}

/*
 * Moves u within the limits on the inputs alone, whatever plan it came from. It clips each input to its own limits,
 * and then draws u towards the anchor until the limits on several inputs hold too.
 */
static void confine(const context *c, double *u) {
    /* The inset covers the round-off in adding the operating point. */
    const double inset = 1e-9;
    const input_limit *limits = input_limits + c->l->input_limits;
    double sum = 0, share = 1;
    for (int j = 0; j < CTL_INPUTS; j++) sum += fabs(u[j]);
    if (!(sum < HUGE_VAL)) copy(u, c->m->anchor, CTL_INPUTS);
    /* Rates come first, so that a limit wins if the last input was too far outside it. */
    for (int k = c->l->input_limit_count - 1; k >= 0; k--) {
        const bound *b = &c->bounds[limits[k].tube];
        const int j = limits[k].single;
        if (j < 0) continue;
        double offset = limit_offset(c, limits + k), factor = VECTOR(limits[k].row)[j];
        double one = (offset + b->low + inset) / factor, other = (offset + b->high - inset) / factor;
        u[j] = least(most(u[j], least(one, other)), most(one, other));
    }
    if (admits(c, u) || !admits(c, c->m->anchor)) return;
    for (int k = 0; k < c->l->input_limit_count; k++) {
        const bound *b = &c->bounds[limits[k].tube];
        double from = limit_value(c, limits + k, c->m->anchor), to = limit_value(c, limits + k, u);
        if (margin_of(b, to, 0) < 0) {
            share = least(share, most((least(most(to, b->low + inset), b->high - inset) - from) / (to - from), 0));
        }
    }
    blend(u, u, c->m->anchor, share, CTL_INPUTS);
}
