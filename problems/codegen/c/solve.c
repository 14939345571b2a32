/*
 * ---- The solver's scope ----
 *
 * It solves a relaxation: for each tube and side, the limits of the first until stages, and the terminal set only
 * with all limits. That optimum is the program's if it keeps the other limits too.
 */

static void take_all(const solver *s) {
    s->w->all = 1;
    for (int i = 0; i < s->l->tubes; i++) s->w->until[i][0] = s->w->until[i][1] = CTL_STAGES;
}

/*
 * Sets the scope to the limits that an evaluated plan comes near. It reports whether the plan keeps those that the
 * last scope left out, and if not, that scope's limits stay too.
 */
static int review(const solver *s, const ctl_plan *p) {
    const loop *l = s->l;
    ctl_workspace *w = s->w;
    int wanted[CTL_TUBES][2] = {{0}}, kept = w->all || p->terminal_margin > 1 - INSIDE || l->open;
    for (int i = 0; i < l->tubes; i++) {
        const bound *b = &s->c->bounds[i];
        for (int at = 0; at < l->stages + l->tracks; at++) {
            const int steady = at == l->stages, k = at - steady;
            double center = steady ? p->steady_center[i] : w->centers[k][i], half = steady ? p->steady_half[i] : w->halves[k][i];
            for (int side = 0; side < 2; side++) {
                double margin = (side ? center - b->low : b->high - center) - half;
                if (margin >= b->nearness) continue;
                wanted[i][side] = fewer(k + 2, l->stages);
                kept = kept && (k < w->until[i][side] || margin >= (steady ? 1 : k + 1) * b->back_off || (k == 0 && margin >= 0));
            }
        }
    }
    for (int i = 0; i < l->tubes; i++) {
        for (int side = 0; side < 2; side++) w->until[i][side] = more(wanted[i][side], kept ? 0 : w->until[i][side]);
    }
    w->all = 0;
    if (!(p->terminal_margin >= NEAR_SHARE) && !l->open) take_all(s);
    return kept;
}

static void open_solver(solver *s, const context *c) {
    const loop *l = c->l;
    memset(s, 0, sizeof *s);
    s->c = c;
    s->l = l;
    s->w = c->w;
    s->slopes = l->open ? c->w->own.ordinary.slopes : c->w->own.certified.slopes;
    s->soft = l->open ? c->w->own.ordinary.soft : c->w->own.certified.soft;
    s->chosen = CTL_INPUTS + l->drives;
    s->linear = s->chosen + l->order + l->steady;
    s->radii = s->linear + l->trusts;
    s->stage_rows = 2 * (l->drives + l->tubes);
    s->cone_rows = (l->stages + l->kind_count - 1) * s->stage_rows;
    s->locals = l->drives + l->trusts + (l->tracks && !l->open);
    s->slope_stride = s->locals > 0 || l->has_radii;
    for (int j = 0; j < s->locals; j++) s->local[j] = j < l->drives ? CTL_INPUTS + j : j < l->drives + l->trusts ? s->radii - 1 : 0;
}

/* Derives the path and the stages' variables from the scope, and writes the two starts in those. */
static void lay_out(solver *s) {
    const loop *l = s->l;
    ctl_workspace *w = s->w;
    w->length = w->all ? l->stages : 0;
    s->tube_count = 0;
    for (int i = 0; i < l->tubes; i++) {
        const int until = more(w->until[i][0], w->until[i][1]);
        w->length = more(w->length, fewer(until, l->stages));
        if (until > 0) s->tubes[s->tube_count++] = i;
    }
    s->limited = fewer(w->length, l->horizon);
    s->path = w->length + (w->all ? l->kind_count - 1 : l->tracks);
    s->size = s->radii + (l->has_radii ? s->tube_count : 0);
    s->carried = s->size - s->chosen;

    /* The rows that are off the path forget their duals. */
    const int ends = s->path - w->length, unused = l->kind_count - 1 - ends;
    memset(rows_at(s, w->length), 0, (size_t)((l->stages - w->length) * s->stage_rows) * sizeof(ctl_row));
    memset(rows_at(s, l->stages + ends), 0, (size_t)(unused * s->stage_rows) * sizeof(ctl_row));
    memset(cone_row_at(s, l->stages + ends), 0, (size_t)unused * sizeof(ctl_row));

    clear(s->first, CTL_VARIABLES);
    clear(s->offset, CTL_VARIABLES);
    for (int j = 0; j < l->order; j++) {
        s->first[j] = s->c->m->predicted[j];
        s->offset[j] = estimated_start(s->c)[j] - s->first[j];
    }
    if (l->trusts) s->offset[l->order + l->steady] = 1;
    for (int a = 0; a < s->size - s->radii; a++) {
        const int at = s->radii - s->chosen + a;
        s->first[at] = s->c->m->radii[s->tubes[a]];
        s->offset[at] = estimated_radii(s->c)[s->tubes[a]] - s->first[at];
    }
}

/* Puts a row in or out of the program. It returns the dual that the row keeps. */
static double state_row_if(solver *s, int row, int stated, double price, int warm) {
    ctl_row *r = s->w->rows + row;
    r->weight = r->dual_step = 0;
    if (!stated || !warm) r->dual = 0;
    if (s->l->has_soft) s->soft[row].spare = price;
    if (stated) {
        s->w->live[s->live++] = row;
        s->pairs += 1 + (price > 0);
    }
    return r->dual;
}

/* States the rows of stage k that the scope has, and returns the sum of their duals. */
static double state_rows(solver *s, int k, int warm) {
    const loop *l = s->l;
    const kind *of = kind_at(s, k);
    double duals = 0;
    for (int j = 0; j < s->stage_rows; j++) {
        const int i = j / 2 - l->drives, side = j % 2;
        const int stated = i < 0 || (fewer(k, l->stages - 1) < s->w->until[i][side] &&
                                     shapes[of->shapes + i].limits[side] < HUGE_VAL && (k > 0 || !on_limit(s->c, i)));
        duals += state_row_if(s, k * s->stage_rows + j, stated, i < 0 ? 0 : shapes[of->shapes + i].price, warm);
    }
    if (of->cone > 0) {
        duals += state_row_if(s, s->cone_rows + k - l->stages, 1, 0, warm);
        clear(cone_at(s, k)->bearing, l->order);
    }
    return duals;
}

/* Starts a solve from a plan's moves, and if warm, from the duals that the rows hold. */
static void begin_solve(solver *s, const ctl_plan *guess, int warm) {
    const loop *l = s->l;
    const double slack = warm ? 3e-4 : 0.3, *units = VECTOR(l->move_units);
    double duals = 0;
    lay_out(s);
    s->live = s->pairs = 0;
    s->trust = 1 - guess->nu;
    for (int j = 0; j < l->steady; j++) s->steady[j] = guess->steady[j] / units[j];
    for (int at = 0; at < s->path; at++) {
        const int k = stage_on_path(s, at);
        for (int j = 0; j < s->chosen; j++) {
            s->w->stages[k].point[j] = k < l->horizon && j < CTL_INPUTS ? guess->moves[k][j] / units[j] : 0;
        }
        duals += state_rows(s, k, warm);
    }
    roll_out(s, slack);
    const double least_product = (warm ? 0.1 * slack * (duals + 1e-3) : 1 + s->cost) / more(s->pairs, 1);
    for (int j = 0; j < s->live; j++) {
        ctl_row *r = s->w->rows + s->w->live[j];
        ctl_soft *soft = soft_of(s, s->w->live[j]);
        r->slack = most(-r->value, slack);
        r->dual = most(r->dual, least_product / r->slack);
        if (soft) {
            const double price = soft->spare;
            soft->passed = most(r->value, 0) + slack;
            soft->spare = most(price - r->dual, least(least_product / soft->passed, price / 2));
            r->slack = soft->passed - r->value;
            r->dual = least(r->dual, price - soft->spare);
        }
    }
}

/* Writes the present point as a plan, and evaluates it. The moves that no limit touches are the free ones. */
static void finish_solve(solver *s, ctl_plan *p) {
    const double *units = VECTOR(s->l->move_units);
    p->nu = 1 - least(most(s->trust, 0), 1);
    for (int j = 0; j < CTL_INPUTS; j++) {
        p->steady[j] = s->steady[j] * units[j];
        for (int k = 0; k < s->limited; k++) p->moves[k][j] = s->w->stages[k].point[j] * units[j];
    }
    complete_plan(s->l, p, s->limited, s->settled);
    evaluate(s->c, p, 0);
}

/*
 * Sets p to the optimal plan, evaluated, and reports whether it has. Otherwise p is the last iterate.
 * After a solved step it first tries the limits that were near their bounds then, from their duals.
 * If that fails, it takes all limits and starts afresh.
 */
static int solve(const context *c, ctl_plan *p, int *iterations) {
    ctl_workspace *w = c->w;
    const ctl_plan *guess = &c->m->safe;
    solver s;
    open_solver(&s, c);
    for (int j = 0; w->warm && j < fewer(w->length, c->l->stages - 1) * s.stage_rows; j++) {
        w->rows[j].dual = w->rows[j + s.stage_rows].dual;
    }
    for (int tries = 0; w->warm && tries < 2; tries++) {
        begin_solve(&s, guess, 1);
        w->warm = iterate(&s, iterations, 1);
        if (!w->warm && *iterations < CTL_MAX_ITERATIONS) break;
        finish_solve(&s, p);
        if (!w->warm || review(&s, p)) return w->warm;
        guess = p;
        w->warm = p->margin > -NEAR_SHARE;
    }
    take_all(&s);
    begin_solve(&s, guess, 0);
    w->warm = iterate(&s, iterations, 0);
    finish_solve(&s, p);
    review(&s, p);
    return w->warm;
}
