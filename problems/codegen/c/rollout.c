/*
 * ---- The solver ----
 *
 * An interior-point method whose Newton steps are Riccati recursions. The states and the tubes' radii follow
 * from the moves by their exact recursions. Each stage has the variables
 *     [move; magnitudes | state; steady move; trust; radii]
 * and chooses the first part. The magnitudes bound |q|, the state and the move count from the steady state, and
 * trust is 1 - nu. Up to three more stages state the conditions at a plan's end.
 *
 * A row is an inequality, value <= passed. Its dual is zero while it is not stated. Only a soft one may be passed.
 */
typedef struct {
    const context *c;
    const loop *l;
    ctl_workspace *w;
    ctl_slopes *slopes;
    ctl_soft *soft;
    /* Counts of a stage's variables: those it chooses, up to the steady move, before the radii, all, and its state. */
    int chosen, linear, radii, size, carried;
    /* A stage has a pair of rows for each magnitude and each tube. The cones' rows follow those of all stages. */
    int stage_rows, cone_rows, slope_stride;
    /* The path is the first length stages, and then those at the end. Of those, limited have a move. */
    int path, limited;
    /* The tubes with a limit, and the variables that a tube depends on beside its radius. */
    int tube_count, tubes[CTL_TUBES], locals, local[CTL_LOCALS];
    int live, pairs;
    double steady[CTL_INPUTS], trust, opening[CTL_INPUTS + 1], cost;
    double first[CTL_VARIABLES], offset[CTL_VARIABLES], settled[CTL_ORDER];
    double steady_slope[CTL_INPUTS], to_go_slope[CTL_ORDER], prices[CTL_TUBES];
} solver;

/* The price of a magnitude, which keeps one from growing where no limit feels it. */
#define IDLE_COST 1e-9

static inline int stage_on_path(const solver *s, int at) { return at < s->w->length ? at : s->l->stages + at - s->w->length; }
static inline const kind *kind_at(const solver *s, int k) { return kinds + s->l->kinds + more(k + 1 - s->l->stages, 0); }
static inline ctl_row *rows_at(const solver *s, int k) { return s->w->rows + k * s->stage_rows; }
static inline ctl_slopes *slopes_at(const solver *s, int k, int a) { return s->slopes + (k * s->l->tubes + a) * s->slope_stride; }
static inline ctl_cone *cone_at(const solver *s, int k) { return s->w->cones + (k - s->l->stages); }
static inline ctl_row *cone_row_at(const solver *s, int k) { return s->w->rows + s->cone_rows + (k - s->l->stages); }
static inline int has_free_radius(const kind *of) { return of->cone > 0 && of->radius == 0; }

static inline const double *signals_at(const solver *s, int k) {
    return k < s->l->stages ? VECTOR(s->l->signal_rows) : VECTOR(s->l->steady_signal_rows);
}

/* Returns the Hessian of the cost after the last move on the path. */
static const double *to_go(const solver *s) {
    return ROW(s->l->to_go, fewer(s->l->horizon - s->limited, s->l->to_go.rows - 1));
}

/* Returns |(r, a*n, a*peak)|, and takes its derivatives by r and by n. */
static inline double take_norm(ctl_norm *o, double r, double a, double n, double peak) {
    double length = sqrt(r * r + a * a * (n * n + peak * peak));
    if (length < 1e-100) {
        o->by_radius = 1;
        o->by_drive = o->inverse = 0;
        return 0;
    }
    o->inverse = 1 / length;
    o->by_radius = r * o->inverse;
    o->by_drive = a * a * n * o->inverse;
    return length;
}

static void roll_cone(solver *s, int k, double slack) {
    const kind *of = kind_at(s, k);
    const int n = s->l->order;
    ctl_cone *cone = cone_at(s, k);
    double *point = s->w->stages[k].point;
    product(cone->rotated, VECTOR(s->l->ellipsoid), point + s->chosen, n, n);
    cone->length = sqrt(dot(cone->rotated, cone->rotated, n) + of->tip * of->tip);
    clear(cone->gradient, s->size);
    add_transposed(cone->gradient + s->chosen, of->cone / cone->length, VECTOR(s->l->ellipsoid), cone->rotated, n, n);
    cone->gradient[0] = -of->cone;
    if (!has_free_radius(of)) {
        point[0] = of->radius;
    } else if (slack > 0) {
        point[0] = cone->length + slack / of->cone;
    }
    cone_row_at(s, k)->value = of->cone * (cone->length - point[0]);
}

/* Returns the length of a tube's weighted magnitudes, and takes its gradient. */
static inline double roll_drive(const solver *s, int i, ctl_slopes *d, const double *magnitudes, const double *tau, const double *change) {
    const loop *l = s->l;
    double squared = 0, by_trust = 0;
    for (int j = 0; j < l->drives; j++) {
        double weight = ROW(l->weights, i)[j], scale = VECTOR(l->drive_scales)[j];
        double size = magnitudes[j] + (tau ? scale * (tau[j] + s->trust * change[j]) : 0);
        d->drive[j] = weight * weight * size;
        squared += d->drive[j] * size;
        by_trust += tau ? d->drive[j] * scale * change[j] : 0;
    }
    double n = sqrt(squared);
    d->inverse = 1 / (n + 1e-100);
    for (int j = 0; j < s->locals; j++) {
        d->drive[j] = d->inverse * (j < l->drives ? d->drive[j] : j < l->drives + l->trusts ? by_trust : 0);
    }
    return n;
}

/* Sets how the shares of stage k change with trust. */
static void share_changes(const solver *s, int k, double *change) {
    const int number = fewer(k, s->l->stages), columns = s->l->first_shares.cols;
    if (!s->c->estimates || kind_at(s, k)->shares != STAGE_SHARES) {
        for (int j = 0; j < columns; j++) change[j] = 0;
        return;
    }
    observed_shares(s->c, number, change);
    axpy(-1, predicted_shares(s->c, number), change, columns);
}

/* Sets stage k's rows for the magnitudes and the limits, and advances the radii. */
static void roll_rows(solver *s, int k, double *radii, double slack) {
    const loop *l = s->l;
    const kind *of = kind_at(s, k);
    const int number = fewer(k, l->stages), free_radius = has_free_radius(of);
    const double *signals = signals_at(s, k);
    const double *shares = of->shares == STAGE_SHARES ? predicted_shares(s->c, number) : VECTOR(l->rest);
    double *point = s->w->stages[k].point, *magnitudes = point + CTL_INPUTS, change[CTL_SHARE_COLUMNS];
    ctl_row *rows = rows_at(s, k);
    for (int j = 0; j < l->drives; j++) {
        double q = dot(point, signals + j * s->linear, s->linear);
        if (slack > 0) magnitudes[j] = fabs(q) + slack;
        rows[2 * j].value = q - magnitudes[j];
        rows[2 * j + 1].value = -q - magnitudes[j];
    }
    share_changes(s, k, change);
    for (int a = 0; a < s->tube_count; a++) {
        const int i = s->tubes[a], pair = l->drives + i, split = s->c->bounds[i].split && of->shares != NO_SHARES;
        const shape *tube = shapes + of->shapes + i;
        ctl_slopes *d = slopes_at(s, k, a);
        double taken = (number + 1) * tube->back_off;
        if (l->has_radii) {
            double n = roll_drive(s, i, d, magnitudes, split ? shares + l->tubes : NULL, split ? change + l->tubes : NULL);
            if (free_radius) {
                n = most(n + tube->reach_q * point[0], 0);
                d->drive[s->locals - 1] = tube->reach_q;
            }
            taken += take_norm(&d->half, tube->keep * radii[a], tube->direct, n, tube->peak);
            radii[a] = tube->rho * take_norm(&d->next, radii[a], tube->growth, n, tube->peak);
        }
        for (int j = 0; j < s->locals; j++) d->width[j] = l->has_radii ? d->half.by_drive * d->drive[j] : 0;
        if (split) taken += shares[i] + s->trust * change[i];
        if (split && l->trusts) d->width[fewer(l->drives, CTL_LOCALS - 1)] += change[i];
        if (free_radius) {
            taken += tube->reach_z * point[0];
            d->width[s->locals - 1] += tube->reach_z;
        }
        double z = dot(point, signals + pair * s->linear, s->linear) + s->c->m->shift[i];
        rows[2 * pair].value = z + taken - tube->limits[0];
        rows[2 * pair + 1].value = taken - z - tube->limits[1];
    }
}

/* Counts the first state from the steady state, and takes that state's cost and its gradient. */
static void open_steady(solver *s, double *state) {
    const loop *l = s->l;
    const double *aim = s->c->m->aim;
    double move[CTL_INPUTS];
    for (int i = 0; i < l->order; i++) state[i] -= dot(s->steady, ROW(l->steady_map, i), CTL_INPUTS);
    for (int j = 0; j < CTL_INPUTS; j++) {
        state[l->order + j] = s->steady[j];
        move[j] = s->steady[j] * VECTOR(l->move_units)[j];
        s->steady_slope[j] = dot(s->steady, ROW(l->steady_cost, j), CTL_INPUTS) - dot(aim, ROW(l->aim, j), l->aim.cols);
    }
    for (int i = 0; i < l->steady_outputs.rows; i++) {
        double miss = VECTOR(l->output_weights)[i] * (dot(move, ROW(l->steady_outputs, i), CTL_INPUTS) - aim[i]);
        s->cost += miss * miss / l->cost_unit;
    }
}

/*
 * Follows the stages from the chosen variables, and sets the cost, the rows' values and their derivatives.
 * With a positive slack, it first sets each magnitude and each e to that much above its least value.
 */
static void roll_out(solver *s, double slack) {
    const loop *l = s->l;
    double state[CTL_VARIABLES] = {0};
    for (int j = 0; j < s->carried; j++) state[j] = s->first[j] + s->trust * s->offset[j];
    s->cost = 0;
    if (l->steady > 0) open_steady(s, state);
    copy(s->settled, state, l->order);
    for (int at = 0; at < s->path; at++) {
        const int k = stage_on_path(s, at);
        ctl_stage *stage = s->w->stages + k;
        for (int v = 0; v < s->carried; v++) stage->point[s->chosen + v] = flush(state[v]);
        if (kind_at(s, k)->cone > 0) roll_cone(s, k, slack);
        roll_rows(s, k, state + s->radii - s->chosen, slack);
        if (k < l->stages) product(state, VECTOR(l->step), stage->point, l->order, s->linear);
        if (k < s->limited) {
            product(stage->gradient, VECTOR(l->cost), stage->point, s->linear, s->linear);
            s->cost += dot(stage->gradient, stage->point, s->linear) / 2;
        }
        if (k == s->limited - 1) copy(s->settled, state, l->order);
    }
    product(s->to_go_slope, to_go(s), s->settled, l->order, l->order);
    s->cost += dot(s->settled, s->to_go_slope, l->order) / 2;
}
