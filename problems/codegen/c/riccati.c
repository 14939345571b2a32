/* ---- The solver's Newton step ---- */

/* Adds the curvature of a tube's half-width, which has the given dual, and of its next radius. */
static void add_curvature(solver *s, int k, int a, double dual) {
    const loop *l = s->l;
    const int i = s->tubes[a], size = s->size, r = s->radii + a, trust = s->radii - 1;
    const shape *tube = shapes + kind_at(s, k)->shapes + i;
    const ctl_slopes *d = slopes_at(s, k, a);
    double *h = s->w->hessian, price = s->prices[a] * tube->rho, by_radius = tube->keep * d->half.by_radius;
    double half = dual * d->half.inverse, next = price * d->next.inverse;
    double mixed = -half * by_radius * d->half.by_drive - next * d->next.by_radius * d->next.by_drive;
    double along = half * (tube->direct * tube->direct - d->half.by_drive * d->half.by_drive) +
                   next * (tube->growth * tube->growth - d->next.by_drive * d->next.by_drive);
    /* The length n bends across its gradient, in the magnitudes and trust. */
    double across = (dual * d->half.by_drive + price * d->next.by_drive) * d->inverse;
    s->prices[a] = dual * by_radius + price * d->next.by_radius;
    h[r * (size + 1)] += half * (tube->keep - by_radius * by_radius) + next * (1 - d->next.by_radius * d->next.by_radius);
    for (int j = 0; j < s->locals; j++) {
        const int one = s->local[j];
        double factor = j < l->drives + l->trusts ? along - across : along;
        h[one * size + r] += mixed * d->drive[j];
        for (int m = 0; m <= j; m++) {
            h[fewer(one, s->local[m]) * size + more(one, s->local[m])] += factor * d->drive[j] * d->drive[m];
        }
    }
    const int follows = l->trusts && s->c->bounds[i].split;
    double changes[CTL_SHARE_COLUMNS];
    if (follows) share_changes(s, k, changes);
    for (int j = 0; j < l->drives; j++) {
        const int m = CTL_INPUTS + j;
        double bend = across * ROW(l->weights, i)[j] * ROW(l->weights, i)[j];
        h[m * (size + 1)] += bend;
        if (follows) {
            double change = VECTOR(l->drive_scales)[j] * changes[fewer(l->tubes + j, CTL_SHARE_COLUMNS - 1)];
            h[m * size + trust] += bend * change;
            h[trust * (size + 1)] += bend * change * change;
        }
    }
}

/*
 * Adds a stage's cone. Its curvature is taken with the bearing, a dual estimate of the state's direction, in place of
 * one of the two directions. Newton's method would otherwise jump to and fro across the tip.
 */
static void add_cone(solver *s, int k) {
    const int n = s->l->order;
    const ctl_cone *cone = cone_at(s, k);
    const double *slope = cone->gradient + s->chosen;
    double bearing[CTL_ORDER] = {0}, bend = cone_row_at(s, k)->dual / cone->length;
    add_square(s->w->hessian, s->size, cone_row_at(s, k)->weight, cone->gradient, s->size);
    add_transposed(bearing, 1, VECTOR(s->l->ellipsoid), cone->bearing, n, n);
    for (int i = 0; i < n; i++) {
        double *row = s->w->hessian + (s->chosen + i) * (s->size + 1);
        axpy(bend * kind_at(s, k)->cone, ROW(s->l->bend, i) + i, row, n - i);
        axpy(-bend * slope[i] / 2, bearing + i, row, n - i);
        axpy(-bend * bearing[i] / 2, slope + i, row, n - i);
    }
}

/* Adds stage k's rows to the Hessian: their weighted gradients, and their duals times their curvature. */
static void add_rows(solver *s, int k) {
    const loop *l = s->l;
    const int size = s->size, linear = s->linear;
    const double *signals = signals_at(s, k);
    const ctl_row *rows = rows_at(s, k);
    double *h = s->w->hessian, g[CTL_VARIABLES];
    for (int j = 0; j < l->drives; j++) {
        /* The sum of the two rows' squares is that of one row, and what is left for the magnitude. */
        double up = rows[2 * j].weight, down = rows[2 * j + 1].weight, inverse = 1 / (up + down);
        const int m = CTL_INPUTS + j;
        for (int v = 0; v < linear; v++) g[v] = v == m ? (down - up) * inverse : signals[j * linear + v];
        add_square(h, size, up + down, g, linear);
        h[m * (size + 1)] += 4 * up * down * inverse;
    }
    for (int a = 0; a < s->tube_count; a++) {
        const int i = s->tubes[a], pair = l->drives + i;
        const ctl_slopes *d = slopes_at(s, k, a);
        for (int side = 0; side < 2; side++) {
            if (rows[2 * pair + side].weight == 0) continue;
            for (int v = 0; v < size; v++) g[v] = v < linear ? (1 - 2 * side) * signals[pair * linear + v] : 0;
            for (int j = 0; j < s->locals; j++) g[s->local[j]] += d->width[j];
            if (l->has_radii) g[s->radii + a] = shapes[kind_at(s, k)->shapes + i].keep * d->half.by_radius;
            add_square(h, size, rows[2 * pair + side].weight, g, size);
        }
        if (l->has_radii) add_curvature(s, k, a, rows[2 * pair].dual + rows[2 * pair + 1].dual);
    }
    if (kind_at(s, k)->cone > 0) add_cone(s, k);
}

/* Adds the cost to go to the Hessian by the state. */
static void add_to_go(const solver *s) {
    const int n = s->l->order;
    for (int i = 0; i < n; i++) axpy(1, to_go(s) + i * n, s->w->future + i * s->carried, n);
}

/* Writes the radii's part of the transition, which has a row for each variable: its effect on the next state. */
static void set_radius_transition(const solver *s, int k) {
    for (int a = 0; a < s->size - s->radii; a++) {
        const ctl_slopes *d = slopes_at(s, k, a);
        double rho = s->c->bounds[s->tubes[a]].rho, *column = s->w->transition + s->radii - s->chosen + a;
        for (int j = 0; j < s->locals; j++) column[s->local[j] * s->carried] = rho * d->next.by_drive * d->drive[j];
        column[(s->radii + a) * s->carried] = rho * d->next.by_radius;
    }
}

/* Ends the recursion with the steady move and trust. */
static void factorise_opening(const solver *s) {
    const loop *l = s->l;
    const int n = l->steady + 1;
    ctl_workspace *w = s->w;
    clear(w->hessian, n * n);
    clear(w->opening_map, n * s->carried);
    for (int j = 0; j < l->steady; j++) {
        for (int i = 0; i < l->order; i++) w->opening_map[j * s->carried + i] = -ROW(l->steady_map, i)[j];
        w->opening_map[j * s->carried + l->order + j] = 1;
    }
    copy(w->opening_map + l->steady * s->carried, s->offset, s->carried);
    add_block(w->hessian, n, VECTOR(l->steady_cost), l->steady);
    add_projection(w->hessian, n, w->opening_map, w->future, s->carried, w->product);
    for (int j = 0; j < n; j++) eliminate(w->hessian, n, j, w->opening_factor + j * n);
}

/* Runs the Riccati recursion backwards, and keeps each stage's factor. */
static void factorise(solver *s) {
    const loop *l = s->l;
    const int size = s->size, carried = s->carried, chosen = s->chosen;
    double *h = s->w->hessian, *future = s->w->future, *transition = s->w->transition;
    clear(future, carried * carried);
    clear(s->prices, CTL_TUBES);
    clear(transition, size * carried);
    for (int i = 0; i < carried; i++) {
        for (int j = 0; i < l->order && j < s->linear; j++) transition[j * carried + i] = ROW(l->step, i)[j];
        if (i >= l->order) transition[(chosen + i) * carried + i] = 1;
    }
    for (int at = s->path - 1; at >= 0; at--) {
        const int k = stage_on_path(s, at), moves = k < l->horizon ? CTL_INPUTS : has_free_radius(kind_at(s, k));
        if (k == s->limited - 1) add_to_go(s);
        clear(h, size * size);
        if (k < s->limited) add_block(h, size, VECTOR(l->cost), s->linear);
        if (k < l->stages) {
            set_radius_transition(s, k);
            add_projection(h, size, transition, future, carried, s->w->product);
        } else {
            add_block(h + chosen * (size + 1), size, future, carried);
        }
        add_rows(s, k);
        for (int j = 0; j < chosen; j++) {
            double *factor = s->w->stages[k].factor + j * size;
            if (j < moves || j >= CTL_INPUTS) {
                eliminate(h, size, j, factor);
            } else {
                clear(factor, size);
            }
        }
        for (int i = 0; i < carried; i++) {
            for (int j = i; j < carried; j++) {
                future[i * carried + j] = future[j * carried + i] = h[(chosen + i) * size + chosen + j];
            }
        }
    }
    if (s->limited == 0) add_to_go(s);
    factorise_opening(s);
}

/* Returns the dual that a direction starts from. */
static inline double pull(const ctl_row *r) { return r->dual + r->dual_step; }

/* Sets slope to the gradient by stage k's variables, given that by the next stage's state. */
static void stage_gradient(const solver *s, int k, const double *next, double *slope) {
    const loop *l = s->l;
    const int linear = s->linear, stepped = k < l->stages ? l->order : 0;
    const double *signals = signals_at(s, k);
    const ctl_row *rows = rows_at(s, k);
    for (int v = 0; v < s->size; v++) slope[v] = v < s->chosen + stepped ? 0 : next[v - s->chosen];
    add_transposed(slope, 1, VECTOR(l->step), next, stepped, linear);
    if (k < s->limited) axpy(1, s->w->stages[k].gradient, slope, linear);
    for (int j = 0; j < l->drives; j++) {
        double up = pull(rows + 2 * j), down = pull(rows + 2 * j + 1);
        axpy(up - down, signals + j * linear, slope, linear);
        slope[CTL_INPUTS + j] += IDLE_COST - up - down;
    }
    for (int a = 0; a < s->tube_count; a++) {
        const int pair = l->drives + s->tubes[a];
        const shape *tube = shapes + kind_at(s, k)->shapes + s->tubes[a];
        const ctl_slopes *d = slopes_at(s, k, a);
        double up = pull(rows + 2 * pair), down = pull(rows + 2 * pair + 1);
        if (up != down) axpy(up - down, signals + pair * linear, slope, linear);
        for (int j = 0; j < s->locals; j++) slope[s->local[j]] += (up + down) * d->width[j];
        if (!l->has_radii) continue;
        double price = tube->rho * slope[s->radii + a];
        slope[s->radii + a] = (up + down) * tube->keep * d->half.by_radius + price * d->next.by_radius;
        for (int j = 0; j < s->locals; j++) slope[s->local[j]] += price * d->next.by_drive * d->drive[j];
    }
    if (kind_at(s, k)->cone > 0) axpy(pull(cone_row_at(s, k)), cone_at(s, k)->gradient, slope, s->size);
}

static inline void move_pair(ctl_row *pair, double change, double widening) {
    pair[0].dual_step += pair[0].weight * (widening + change);
    pair[1].dual_step += pair[1].weight * (widening - change);
}

/* Passes the step of stage k's variables on to its rows and to the next state. */
static void pass_on(const solver *s, int k, const double *step, double *next) {
    const loop *l = s->l;
    const int linear = s->linear;
    const double *signals = signals_at(s, k);
    ctl_row *rows = rows_at(s, k);
    for (int j = 0; j < l->drives; j++) move_pair(rows + 2 * j, dot(step, signals + j * linear, linear), -step[CTL_INPUTS + j]);
    for (int a = 0; a < s->tube_count; a++) {
        const int pair = l->drives + s->tubes[a];
        const shape *tube = shapes + kind_at(s, k)->shapes + s->tubes[a];
        const ctl_slopes *d = slopes_at(s, k, a);
        double drive = 0, width = 0;
        for (int j = 0; j < s->locals; j++) width += d->width[j] * step[s->local[j]];
        if (l->has_radii) {
            double r = step[s->radii + a];
            for (int j = 0; j < s->locals; j++) drive += d->drive[j] * step[s->local[j]];
            width += tube->keep * d->half.by_radius * r;
            next[s->radii - s->chosen + a] = tube->rho * (d->next.by_radius * r + d->next.by_drive * drive);
        }
        move_pair(rows + 2 * pair, dot(step, signals + pair * linear, linear), width);
    }
    if (kind_at(s, k)->cone > 0) {
        ctl_row *cone = cone_row_at(s, k);
        cone->dual_step += cone->weight * dot(step, cone_at(s, k)->gradient, s->size);
        product(cone_at(s, k)->turn, VECTOR(l->ellipsoid), step + s->chosen, l->order, l->order);
    }
    if (k < l->stages) product(next, VECTOR(l->step), step, l->order, linear);
}

/*
 * Turns the gradient by the first state into that state's step. The step of trust keeps it from 0 to 1,
 * which is exact, since it is the last variable to be eliminated.
 */
static void open_direction(solver *s, double *state) {
    const int steady = s->l->steady;
    double slope[CTL_INPUTS + 1] = {0};
    product(slope, s->w->opening_map, state, steady + 1, s->carried);
    axpy(1, s->steady_slope, slope, steady);
    reduce(s->w->opening_factor, steady + 1, slope, s->opening, steady + 1);
    s->opening[steady] = least(most(-s->opening[steady], -s->trust), 1 - s->trust);
    substitute(s->w->opening_factor, steady + 1, s->opening, steady);
    clear(state, s->carried);
    add_transposed(state, 1, s->w->opening_map, s->opening, steady + 1, s->carried);
}

/* Solves the factorised system for the rows' pulls. It sets the variables' steps, and adds their effect to the duals'. */
static void find_direction(solver *s) {
    /* Neighbouring stages take turns with two buffers, so that no state is copied. */
    double buffers[2][CTL_VARIABLES] = {{0}}, *state = buffers[s->path % 2] + s->chosen;
    for (int at = s->path - 1; at >= 0; at--) {
        const int k = stage_on_path(s, at);
        double *slope = buffers[at % 2];
        if (k == s->limited - 1) axpy(1, s->to_go_slope, state, s->l->order);
        stage_gradient(s, k, state, slope);
        reduce(s->w->stages[k].factor, s->size, slope, s->w->stages[k].step, s->chosen);
        state = slope + s->chosen;
    }
    if (s->limited == 0) axpy(1, s->to_go_slope, state, s->l->order);
    open_direction(s, state);
    for (int at = 0; at < s->path; at++) {
        const int k = stage_on_path(s, at);
        ctl_stage *stage = s->w->stages + k;
        double *step = buffers[at % 2], *next = buffers[1 - at % 2] + s->chosen;
        for (int j = s->chosen - 1; j >= 0; j--) {
            const double *factor = stage->factor + j * (s->size + 1) + 1;
            step[j] = stage->step[j] = -stage->step[j] - dot(step + j + 1, factor, s->size - j - 1);
        }
        for (int v = 0; v < s->carried; v++) next[v] = flush(step[s->chosen + v]);
        pass_on(s, k, step, next);
    }
}
