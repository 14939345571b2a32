/* ---- A step. All signals here count from the operating point. ---- */

/* Sets the goal to the set point less the offset, and the aim to a point on the way there that a solver can scale. */
static void take_aim(const context *c) {
    const loop *l = c->l;
    ctl_memory *m = c->m;
    double squared = 0;
    multiply(m->aim, l->steady_outputs, m->safe.steady);
    for (int j = 0; j < l->steady_outputs.rows; j++) {
        m->goal[j] = m->setpoint[j] - m->bias[j];
        double distance = VECTOR(l->output_weights)[j] * (m->goal[j] - m->aim[j]);
        squared += distance * distance;
    }
    blend(m->aim, m->goal, m->aim, least(1, l->stride / (sqrt(squared) + 1e-100)), l->steady_outputs.rows);
}

/* Sets the memory to that before a first step, given the plant's state and the last input. Its plan makes no move. */
static void begin_at(const context *c, const double *x, const double *previous) {
    const loop *l = c->l;
    ctl_memory *m = c->m;
    double known[CTL_STATES + CTL_INPUTS];
    copy(known, x, CTL_STATES);
    copy(known + CTL_STATES, previous, CTL_INPUTS);
    memset(m, 0, sizeof *m);
    multiply(m->predicted, l->embed, known);
    copy(m->radii, VECTOR(l->first_radii), l->tubes);
    copy(m->shares, VECTOR(l->first_shares), l->first_shares.rows * l->first_shares.cols);
    copy(m->setpoint, VECTOR(l->first_setpoint), l->first_setpoint.cols);
    copy(m->previous, previous, CTL_INPUTS);
    copy(m->anchor, previous, CTL_INPUTS);
    copy(m->reference, m->predicted, fewer(l->order, l->offset_next.rows));
    copy(m->observer, m->predicted, fewer(l->order, l->observer_next.rows));
    copy(m->observer_radii, VECTOR(l->observer_radii), l->observer_radii.cols);
    m->fade = m->safe.nu = 1;
    m->size = most(l->least_size, size_of(l, m->predicted));
    multiply(m->safe.target, l->present, m->predicted);
    multiply(m->safe.steady, l->for_setpoint, m->safe.target);
    take_aim(c);
}

/* Joins a system's state with the measurement and an input. */
static void gather(double *known, const double *state, int order, const double *y, const double *input) {
    copy(known, state, order);
    copy(known + order, y, CTL_MEASUREMENTS);
    copy(known + order + CTL_MEASUREMENTS, input, CTL_INPUTS);
}

/* Returns the w of a tube's estimate, for the part of q that a table gives. */
static double estimate_drive(const context *c, int i, matrix table, const double *known) {
    const loop *l = c->l;
    double q[CTL_DRIVES] = {0}, tau[CTL_DRIVES] = {0};
    multiply(q, table, known);
    for (int j = 0; j < l->steady_tau.cols; j++) tau[j] = VECTOR(l->steady_tau)[j] + c->m->fade * VECTOR(l->fading_tau)[j];
    return with_peak(&c->bounds[i], nominal_drive(&c->bounds[i], q, tau));
}

/* Sets the estimated start from the present measurement, if the terminal set allows for it. */
static void observe(context *c, const double *y) {
    const loop *l = c->l;
    ctl_memory *m = c->m;
    double known[CTL_OBSERVER + CTL_MEASUREMENTS + CTL_INPUTS] = {0}, last[CTL_SHARE_COLUMNS] = {0};
    gather(known, m->observer, l->observer_next.rows, y, m->previous);
    multiply(c->estimated, l->observer_state, known);
    multiply(c->estimated_feedback, l->observer_feedback, known);
    if (l->open) {
        for (int j = 0; j < l->order; j++) m->predicted[j] = c->estimated[j] - m->drift[j];
        multiply(m->shift, l->cz, m->drift);
        return;
    }
    c->estimates = 1;
    observed_shares(c, l->stages, last);
    for (int j = 0; !l->tracks && j < l->steady_shares.cols; j++) {
        c->estimates = c->estimates && last[j] <= VECTOR(l->ceiling)[j];
    }
    for (int i = 0; i < l->tubes; i++) {
        const bound *b = &c->bounds[i];
        c->estimated_radii[i] = widen(m->observer_radii[i], b->estimate_direct * estimate_drive(c, i, b->unavoidable, known));
        c->estimates = c->estimates && !on_limit(c, i);
    }
}

/* Leaves a plan in the candidate, and reports whether it has passed the check. Solved says that it is the optimal one. */
static int search_plan(const context *c, int *solved, int *iterations) {
    ctl_plan *p = &c->w->candidate;
    if (free_plan_suffices(c, p)) {
        c->w->warm = 0;
        return *solved = 1;
    }
    *solved = solve(c, p, iterations);
    /* An open loop has no safe plan to prefer, and its input is confined in any case. */
    return p->margin >= 0 || (c->l->open && p->cost < HUGE_VAL);
}

/* Sets u to the first input that the safe plan predicts. */
static void nominal_input(const context *c, double *u) {
    const ctl_plan *p = &c->m->safe;
    for (int j = 0; j < CTL_INPUTS; j++) u[j] = p->moves[0][j] + p->steady[j];
    add_product(u, c->l->applied, p->first);
}

/*
 * Chooses a plan and sets u, and what the feedback senses. It reports whether the plan is the optimal one.
 * Otherwise it is the last one shifted by a step, or a cheaper one that has passed the check.
 */
static int propose(context *c, const double *y, double *u, double *sensed, int *iterations) {
    const loop *l = c->l;
    ctl_memory *m = c->m;
    int solved;
    take_aim(c);
    if (l->observes) observe(c, y);
    const int usable = search_plan(c, &solved, iterations), optimal = usable && solved;
    if (!optimal) evaluate(c, &m->safe, 0);
    if (optimal || (usable && c->w->candidate.cost < m->safe.cost)) m->safe = c->w->candidate;

    copy(sensed, y, CTL_MEASUREMENTS);
    copy(u, m->safe.moves[0], CTL_INPUTS);
    if (l->on_error) {
        for (int j = 0; j < CTL_MEASUREMENTS; j++) sensed[j] -= dot(ROW(l->cy, j), m->safe.first, l->order);
        if (c->estimates) blend(m->feedback, m->feedback, c->estimated_feedback, m->safe.nu, l->ka.rows);
        nominal_input(c, u);
    }
    if (l->open) add_product(u, l->applied, m->drift);
    add_product(u, l->kc, m->feedback);
    add_product(u, l->kd, sensed);
    return optimal;
}

static void advance_observer(const context *c, const double *y, const double *input) {
    const loop *l = c->l;
    ctl_memory *m = c->m;
    double known[CTL_OBSERVER + CTL_MEASUREMENTS + CTL_INPUTS] = {0}, drift[CTL_ORDER] = {0};
    gather(known, m->observer, l->observer_next.rows, y, input);
    for (int i = 0; i < l->tubes; i++) {
        const bound *b = &c->bounds[i];
        double w = estimate_drive(c, i, l->observer_q, known);
        m->observer_radii[i] = flush(b->rho * widen(m->observer_radii[i], b->estimate_growth * w));
    }
    /* The first innovations show the filter's own start, and nothing that lasts. */
    multiply(drift, l->observer_drift, known);
    blend(m->drift, drift, m->drift, l->drift_gain * (1 - m->fade), l->observer_drift.rows);
    multiply(m->observer, l->observer_next, known);
    m->fade = flush(m->fade * l->observer_rate);
}

static void advance_offset(const context *c, const double *y, const double *u) {
    const loop *l = c->l;
    ctl_memory *m = c->m;
    double known[CTL_OBSERVER + CTL_MEASUREMENTS + CTL_INPUTS] = {0}, offset[CTL_TRACKED] = {0};
    gather(known, m->reference, l->offset_next.rows, y, u);
    multiply(offset, l->offset_error, known);
    blend(m->bias, offset, m->bias, l->offset_gain * (l->open ? 1 - m->fade : 1), l->offset_error.rows);
    multiply(m->reference, l->offset_next, known);
}

/* Moves the safe plan's table of shares one stage ahead. */
static void advance_shares(const context *c) {
    const loop *l = c->l;
    const int columns = l->first_shares.cols;
    double row[CTL_SHARE_COLUMNS] = {0};
    for (int k = 0; k < l->stages && columns > 0; k++) {
        blended_shares(c, k + 1, c->m->safe.nu, row);
        copy(c->m->shares + k * columns, row, columns);
    }
    for (int j = 0; j < columns; j++) {
        double rest = VECTOR(l->rest)[j];
        c->m->shares[l->stages * columns + j] = rest + flush(l->rate * most(row[j] - rest, 0));
    }
}

/* Ends the step in which u was applied. The safe plan becomes the same one a step later, which is safe too. */
static void advance(const context *c, const double *y, const double *u, const double *sensed) {
    const loop *l = c->l;
    ctl_memory *m = c->m;
    ctl_plan *p = &m->safe;
    double next[CTL_FEEDBACK] = {0};
    apply(next, l->ka, m->feedback, l->kb, sensed);
    copy(m->feedback, next, l->ka.rows);
    advance_shares(c);
    copy(m->predicted, p->second, l->order);
    copy(m->radii, p->second_radii, l->tubes);
    if (l->removes_offset) advance_offset(c, y, u);
    if (l->observes) advance_observer(c, y, l->on_error ? u : p->moves[0]);
    copy(m->previous, u, CTL_INPUTS);
    copy(m->anchor, u, CTL_INPUTS);
    for (int k = 0; k + 1 < CTL_HORIZON; k++) copy(p->moves[k], p->moves[k + 1], CTL_INPUTS);
    clear(p->moves[CTL_HORIZON - 1], CTL_INPUTS);
    p->nu = 1;
}

/* Ends the guarantee, and lets the ordinary controller go on from the certified one's state, if there is one. */
static void hand_over(ctl_state *s, context *c) {
    s->is_void = 1;
    c->estimates = 0;
    if (LOOPS == 1) return;
    context ordinary;
    open_context(&ordinary, loops + LOOPS - 1, &s->trial, &s->work);
    begin_at(&ordinary, s->memory.predicted, s->memory.previous);
    copy(s->trial.setpoint, s->memory.setpoint, CTL_TRACKED);
    if (!admits(&ordinary, s->trial.anchor)) {
        /* This is the first step, whose nominal input keeps every limit. */
        evaluate(c, &s->memory.safe, 0);
        nominal_input(c, s->trial.anchor);
    }
    s->memory = s->trial;
    s->work.warm = 0;
    open_context(c, ordinary.l, &s->memory, &s->work);
}

/* Sets dst to values - origin, and reports whether every value is finite and within 1e100. */
static int take_values(double *dst, const double *values, matrix origin) {
    for (int i = 0; i < origin.cols; i++) {
        if (!(fabs(values[i]) <= 1e100)) return 0;
        dst[i] = values[i] - VECTOR(origin)[i];
    }
    return 1;
}

/* ---- The interface ---- */

size_t ctl_size(void) { return sizeof(ctl_state); }

int ctl_init(ctl_state *s) {
    context c;
    if (!s) return CTL_REFUSED;
    memset(s, 0, sizeof *s);
    open_context(&c, loops, &s->memory, &s->work);
    begin_at(&c, VECTOR(first_estimate), VECTOR(first_input));
    for (int k = 0; k < CTL_HORIZON; k++) copy(s->memory.safe.moves[k], ROW(first_moves, k), CTL_INPUTS);
    copy(s->memory.safe.steady, VECTOR(first_steady), CTL_INPUTS);
    return CTL_OPTIMAL;
}

/* Moves the last states of x to where the input leaves them, and reports whether the initial box covers that. */
static int settle(double *x, const double *input) {
    for (int i = 0; i < added_error.cols; i++) {
        double spread = 0;
        for (int j = 0; j < CTL_INPUTS; j++) spread += ROW(added_spread, i)[j] * fabs(input[j]);
        if (!(spread <= VECTOR(added_error)[i] * (1 + 1e-12))) return 0;
        x[CTL_STATES - added_error.cols + i] = dot(ROW(added_steady, i), input, CTL_INPUTS);
    }
    return 1;
}

int ctl_reset(ctl_state *s, const double *estimate, const double *input) {
    double x[CTL_STATES], previous[CTL_INPUTS];
    if (!s || (!estimate && !input)) return ctl_init(s);
    copy(x, VECTOR(first_estimate), CTL_STATES);
    copy(previous, VECTOR(first_input), CTL_INPUTS);
    if ((estimate && !take_values(x, estimate, origin_x)) || (input && !take_values(previous, input, origin_u))) return CTL_REFUSED;
    if (!estimate && !settle(x, previous)) return CTL_NO_PLAN;
    if (STARTS_AT_REST && dot(previous, previous, CTL_INPUTS) > 0) return CTL_NO_PLAN;

    context c;
    int solved, iterations = 0;
    open_context(&c, loops, &s->trial, &s->work);
    begin_at(&c, x, previous);
    s->work.warm = 0;
    const int found = search_plan(&c, &solved, &iterations);
    s->work.warm = 0;
    if (!found) return CTL_NO_PLAN;
    s->trial.safe = s->work.candidate;
    s->trial.safe.nu = 1;
    s->memory = s->trial;
    s->is_void = 0;
    return CTL_OPTIMAL;
}

int ctl_step(ctl_state *s, const double *y, const double *setpoint, double *u) {
    double measured[CTL_MEASUREMENTS] = {0}, sensed[CTL_MEASUREMENTS] = {0}, input[CTL_INPUTS] = {0}, wanted[CTL_TRACKED] = {0};
    if (!s || !y || !u || !take_values(measured, y, origin_y) || (setpoint && !take_values(wanted, setpoint, origin_outputs))) {
        return CTL_REFUSED;
    }
    if (setpoint) copy(s->memory.setpoint, wanted, origin_outputs.cols);

    context c;
    int optimal = 0;
    open_context(&c, loops + (s->is_void ? LOOPS - 1 : 0), &s->memory, &s->work);
    s->iterations = 0;
    if (!s->is_void) {
        const int explained = explains_measurement(&c, measured);
        if (explained) optimal = propose(&c, measured, input, sensed, &s->iterations);
        if (!explained || !explains_input(&c, input)) hand_over(s, &c);
    }
    if (s->is_void) {
        s->iterations = 0;
        propose(&c, measured, input, sensed, &s->iterations);
        confine(&c, input);
    }
    for (int j = 0; j < CTL_INPUTS; j++) u[j] = input[j] + VECTOR(origin_u)[j];
    for (int j = 0; j < origin_outputs.cols; j++) {
        s->target[j] = VECTOR(origin_outputs)[j] + s->memory.safe.target[j] + s->memory.bias[j];
    }
    advance(&c, measured, input, sensed);
    return s->is_void ? CTL_VOID : optimal ? CTL_OPTIMAL : CTL_FALLBACK;
}
