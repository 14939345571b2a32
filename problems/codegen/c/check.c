/* ---- The exact check of a plan. The guarantee rests on this part, and on no solver. ---- */

/* One step's view of a controller. A plan begins between the predicted start in memory and the estimated one. */
typedef struct {
    const loop *l;
    const bound *bounds;
    ctl_memory *m;
    ctl_workspace *w;
    /* Without an estimate, both starts are the predicted one. */
    int estimates;
    double estimated[CTL_ORDER], estimated_radii[CTL_TUBES], estimated_feedback[CTL_FEEDBACK];
} context;

static void open_context(context *c, const loop *l, ctl_memory *m, ctl_workspace *w) {
    memset(c, 0, sizeof *c);
    c->l = l;
    c->bounds = bounds + l->bounds;
    c->m = m;
    c->w = w;
}

static const double *estimated_start(const context *c) { return c->estimates ? c->estimated : c->m->predicted; }
static const double *estimated_radii(const context *c) { return c->estimates ? c->estimated_radii : c->m->radii; }

/* A row of shares has sigma for each tube, then tau for each entry of q, and then the monitor's signals. */
static const double *predicted_shares(const context *c, int k) { return c->m->shares + k * c->l->first_shares.cols; }

static void observed_shares(const context *c, int k, double *row) {
    const loop *l = c->l;
    for (int j = 0; j < l->steady_shares.cols; j++) {
        row[j] = ROW(l->steady_shares, k)[j] + c->m->fade * ROW(l->fading_shares, k)[j];
    }
}

/* Sets row to the shares of a plan's start at stage k. */
static void blended_shares(const context *c, int k, double nu, double *row) {
    if (c->estimates && nu != 1) observed_shares(c, k, row);
    blend(row, predicted_shares(c, k), row, c->estimates ? nu : 1, c->l->first_shares.cols);
}

static double sigma_of(const context *c, int i, const double *shares) { return c->bounds[i].split ? shares[i] : 0; }

/* Returns a tube's w without its peak. */
static inline double nominal_drive(const bound *b, const double *q, const double *tau) {
    double sum = 0;
    for (int j = 0; j < b->weights.cols; j++) {
        double v = VECTOR(b->weights)[j] * (b->split ? fabs(q[j]) + tau[j] : q[j]);
        sum += v * v;
    }
    return sqrt(sum);
}

static inline double with_peak(const bound *b, double nominal) { return b->peak == 0 ? nominal : widen(nominal, b->peak); }

/* A radius of zero leaves no error in the state, so that only a feedthrough can then bring in w. */
static inline double half_width(const bound *b, double r, double w, double sigma) {
    return r == 0 && !b->feedthrough ? sigma : sigma + widen(r, b->direct * w);
}

static inline double margin_of(const bound *b, double center, double half) {
    return least(b->high - center, center - b->low) - half;
}

static double passed_by(const bound *b, double center, double half) {
    return most(center + half - b->high, 0) + most(b->low - center + half, 0);
}

/* A margin that is not a number counts as the worst. */
static inline double tighter(double so_far, double margin) { return margin != margin ? -HUGE_VAL : least(so_far, margin); }

/* Checks that a plan ends in the terminal ellipsoid, with radii that the terminal set allows. */
static void check_end(const context *c, ctl_plan *p, const double *state, const double *radii) {
    p->terminal_margin = tighter(HUGE_VAL, 1 - sqrt(squared_norm(c->l->inverse_basis, state)) / c->l->radius);
    for (int i = 0; i < c->l->tubes; i++) {
        const bound *b = &c->bounds[i];
        if (b->rho > 0 && !b->soft) p->terminal_margin = tighter(p->terminal_margin, 1 - radii[i] / b->terminal);
    }
}

/* Checks that a plan ends in an invariant set around its steady state, and adds that state's cost. */
static void check_steady(const context *c, ctl_plan *p, const double *distance, const double *radii) {
    const loop *l = c->l;
    const double *rest = VECTOR(l->rest);
    double q[CTL_DRIVES] = {0}, shares[CTL_SHARE_COLUMNS] = {0}, e = sqrt(squared_norm(l->inverse_basis, distance));
    multiply(q, l->steady_q, p->steady);
    multiply(p->steady_center, l->steady_z, p->steady);
    multiply(p->target, l->steady_outputs, p->steady);
    blended_shares(c, l->stages, p->nu, shares);
    for (int i = 0; i < l->tubes; i++) {
        const bound *b = &c->bounds[i];
        double z = p->steady_center[i] += c->m->shift[i];
        double w = with_peak(b, nominal_drive(b, q, b->split ? rest + l->tubes : rest));
        p->steady_half[i] = half_width(b, b->steady * w, w, sigma_of(c, i, rest)) + b->inset;
        p->settles = p->settles && margin_of(b, z, p->steady_half[i]) >= 0;
        if (b->soft) p->cost += l->soft_price * STEADY_FACTOR * passed_by(b, z, p->steady_half[i]);
        if (b->soft || l->open) continue;
        w = with_peak(b, nominal_drive(b, q, b->split ? shares + l->tubes : shares) + b->reach_q * e);
        double half = half_width(b, most(radii[i], b->steady * w), w, sigma_of(c, i, shares));
        p->terminal_margin = tighter(p->terminal_margin, margin_of(b, z, b->reach_z * e + half));
    }
    for (int j = 0; j < l->steady_outputs.rows; j++) {
        double miss = VECTOR(l->output_weights)[j] * (p->target[j] - c->m->aim[j]);
        p->cost += miss * miss;
    }
    p->cost += squared_norm(l->spare, p->steady);
}

/*
 * Follows a plan by the exact recursions. It trusts nothing but nu, the steady move and the moves. The plan is
 * safe if its margin is not negative. A hasty check stops at the first limit that is passed.
 */
static void evaluate(const context *c, ctl_plan *p, int hasty) {
    const loop *l = c->l;
    const int n = l->order;
    double state[CTL_ORDER] = {0}, next[CTL_ORDER] = {0}, steady[CTL_ORDER] = {0}, point[CTL_ORDER + CTL_INPUTS] = {0};
    double radii[CTL_TUBES] = {0}, q[CTL_DRIVES] = {0}, shares[CTL_SHARE_COLUMNS] = {0}, move[CTL_INPUTS];
    blend(state, c->m->predicted, estimated_start(c), p->nu, n);
    blend(radii, c->m->radii, estimated_radii(c), p->nu, l->tubes);
    copy(p->first, state, n);
    multiply(steady, l->steady_state, p->steady);
    p->cost = 0;
    p->settles = 1;
    p->terminal_margin = HUGE_VAL;
    p->margin = p->nu >= 0 && p->nu <= 1 ? HUGE_VAL : -HUGE_VAL;
    for (int k = 0;; k++) {
        for (int j = 0; j < n; j++) point[j] = state[j] - steady[j];
        if (k == l->horizon) p->cost += squared_norm(l->final_cost, point);
        if (k == l->stages) break;
        for (int j = 0; j < CTL_INPUTS; j++) {
            point[n + j] = k < l->horizon ? p->moves[k][j] : 0;
            move[j] = point[n + j] + p->steady[j];
        }
        if (k < l->horizon) p->cost += squared_norm(l->stage_cost, point);
        double *z = c->w->centers[k], *halves = c->w->halves[k];
        apply(q, l->cq, state, l->dq, move);
        apply(z, l->cz, state, l->dz, move);
        apply(next, l->a, state, l->b, move);
        copy(state, next, n);
        blended_shares(c, k, p->nu, shares);
        for (int i = 0; i < l->tubes; i++) {
            const bound *b = &c->bounds[i];
            double w = with_peak(b, nominal_drive(b, q, b->split ? shares + l->tubes : shares));
            z[i] += c->m->shift[i];
            halves[i] = half_width(b, radii[i], w, sigma_of(c, i, shares));
            radii[i] = flush(b->rho * widen(radii[i], b->growth * w));
            double margin = margin_of(b, z[i], halves[i]);
            if (!b->soft) {
                p->margin = tighter(p->margin, margin);
            } else if (margin < 0) {
                p->cost += l->soft_price * passed_by(b, z[i], halves[i]);
                p->settles = 0;
            }
        }
        if (hasty && !(p->margin >= 0 && p->settles)) return;
        if (k == 0) {
            copy(p->second, state, n);
            copy(p->second_radii, radii, l->tubes);
            copy(p->center, z, l->tubes);
            copy(p->half, halves, l->tubes);
        }
    }
    if (l->tracks) {
        check_steady(c, p, point, radii);
    } else if (!l->open) {
        check_end(c, p, state, radii);
    }
    p->margin = least(p->margin, p->terminal_margin);
}

/* Reports whether a constraint has a first value that no move changes, and that is too near its limit for a back-off. */
static int on_limit(const context *c, int i) {
    const bound *b = &c->bounds[i];
    if (!b->fixed_at_first || c->m->radii[i] > 0) return 0;
    double margin = margin_of(b, dot(ROW(c->l->cz, i), c->m->predicted, c->l->order), sigma_of(c, i, c->m->shares));
    return margin >= 0 && margin < b->back_off;
}

/* ---- The best plan without limits ---- */

/* Sets a plan's moves from step k on. The state at that step counts from the steady state, and is overwritten. */
static void complete_plan(const loop *l, ctl_plan *p, int k, double *state) {
    double next[CTL_ORDER] = {0};
    matrix gain = {0, CTL_INPUTS, l->order};
    for (; k < l->horizon; k++) {
        gain.at = l->gains.at + fewer(l->horizon - 1 - k, l->gains.rows - 1) * l->gains.cols;
        multiply(p->moves[k], gain, state);
        apply(next, l->a, state, l->b, p->moves[k]);
        copy(state, next, l->order);
    }
}

/* Sets p to that plan, and reports whether it keeps every limit. It is then the optimum. */
static int free_plan_suffices(const context *c, ctl_plan *p) {
    const loop *l = c->l;
    double steady[CTL_ORDER] = {0}, state[CTL_ORDER] = {0}, change[CTL_ORDER] = {0}, along = 0, squared = 0;
    clear(p->steady, CTL_INPUTS);
    multiply(p->steady, l->for_setpoint, c->m->goal);
    multiply(steady, l->steady_state, p->steady);
    for (int j = 0; j < l->order; j++) {
        state[j] = estimated_start(c)[j] - steady[j];
        change[j] = c->m->predicted[j] - estimated_start(c)[j];
    }
    for (int i = 0; i < l->free_cost.rows; i++) {
        double slope = dot(ROW(l->free_cost, i), change, l->order);
        along += slope * dot(ROW(l->free_cost, i), state, l->order);
        squared += slope * slope;
    }
    p->nu = squared > 0 ? least(most(-along / squared, 0), 1) : 1;
    axpy(p->nu, change, state, l->order);
    complete_plan(l, p, 0, state);
    evaluate(c, p, 1);
    return p->margin >= 0 && p->settles;
}
