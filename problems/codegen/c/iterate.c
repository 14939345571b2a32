/* ---- The solver's iterations ---- */

/* Returns what a soft row has beside a hard one, or NULL. Its spare is its price less its dual. */
static inline ctl_soft *soft_of(const solver *s, int row) {
    return s->l->has_soft && s->soft[row].spare > 0 ? s->soft + row : NULL;
}

typedef struct {
    double gap, residual, violation;
} progress;

/* Returns the duality gap, the cost of the residuals and the worst violation. It aims the rows at the optimum itself. */
static progress measure_rows(const solver *s) {
    progress p = {0, 0, 0};
    for (int j = 0; j < s->live; j++) {
        ctl_row *r = s->w->rows + s->w->live[j];
        ctl_soft *soft = soft_of(s, s->w->live[j]);
        double room = (soft ? soft->passed : 0) - r->value, stiffest = 1e11 * (1 + r->dual);
        /* The slack follows the value where the curvature has moved that only a little. */
        if (room > r->slack / 2 && room < 2 * r->slack) r->slack = room;
        double give = r->slack;
        if (soft) {
            give += r->dual * soft->passed / soft->spare;
            p.gap += soft->passed * soft->spare;
            soft->passed_step = 0;
        }
        p.gap += r->slack * r->dual;
        p.residual += fabs(r->slack - room) * r->dual;
        if (-room > p.violation) p.violation = -room;
        r->weight = r->dual * stiffest / (give * stiffest + r->dual);
        r->slack_step = 0;
        r->dual_step = r->weight * r->value;
    }
    return p;
}

/* Aims the rows at the given product of slack and dual, and corrects for the last direction's. */
static void recentre(const solver *s, double goal) {
    for (int j = 0; j < s->live; j++) {
        ctl_row *r = s->w->rows + s->w->live[j];
        ctl_soft *soft = soft_of(s, s->w->live[j]);
        r->slack_step = (goal - r->slack_step * r->dual_step) / r->dual;
        if (soft) soft->passed_step = (goal + soft->passed_step * r->dual_step) / soft->spare;
        r->dual_step = r->weight * (r->value + r->slack_step - (soft ? soft->passed_step : 0));
    }
}

/* Completes the rows' steps, and returns the length, up to two, at which one reaches its bound. */
static double longest_length(const solver *s) {
    double fastest = 0.5;
    for (int j = 0; j < s->live; j++) {
        ctl_row *r = s->w->rows + s->w->live[j];
        ctl_soft *soft = soft_of(s, s->w->live[j]);
        double change = r->dual_step / r->dual;
        r->slack_step -= r->slack * (1 + change);
        if (-change > fastest) fastest = -change;
        if (-r->slack_step > fastest * r->slack) fastest = -r->slack_step / r->slack;
        if (soft) {
            change = r->dual_step / soft->spare;
            soft->passed_step -= soft->passed * (1 - change);
            fastest = most(fastest, most(change, -soft->passed_step / soft->passed));
        }
    }
    return 1 / fastest;
}

static double gap_after(const solver *s, double length) {
    double gap = 0;
    for (int j = 0; j < s->live; j++) {
        const ctl_row *r = s->w->rows + s->w->live[j];
        const ctl_soft *soft = soft_of(s, s->w->live[j]);
        gap += (r->slack + length * r->slack_step) * (r->dual + length * r->dual_step);
        if (soft) gap += (soft->passed + length * soft->passed_step) * (soft->spare - length * r->dual_step);
    }
    return gap;
}

/* Returns the residuals priced by the duals, and sets them priced by the duals' steps. */
static double excess(const solver *s, double *by_steps) {
    double by_duals = *by_steps = 0;
    for (int j = 0; j < s->live; j++) {
        const ctl_row *r = s->w->rows + s->w->live[j];
        const ctl_soft *soft = soft_of(s, s->w->live[j]);
        double residual = r->value + r->slack - (soft ? soft->passed : 0);
        by_duals += r->dual * residual;
        *by_steps += r->dual_step * residual;
    }
    return by_duals;
}

/* Moves all variables along their steps. */
static void move_along(solver *s, double length) {
    for (int j = 0; j < s->live; j++) {
        ctl_row *r = s->w->rows + s->w->live[j];
        ctl_soft *soft = soft_of(s, s->w->live[j]);
        r->slack += length * r->slack_step;
        r->dual += length * r->dual_step;
        if (soft) {
            soft->passed += length * soft->passed_step;
            soft->spare -= length * r->dual_step;
        }
    }
    for (int at = 0; at < s->path; at++) {
        ctl_stage *stage = s->w->stages + stage_on_path(s, at);
        axpy(length, stage->step, stage->point, s->chosen);
    }
    axpy(length, s->opening, s->steady, s->l->steady);
    s->trust += length * s->opening[s->l->steady];
    roll_out(s, 0);
}

/* Moves each cone's bearing by a Newton step on length*bearing = rotated, and keeps it in the unit ball. */
static void turn_cones(const solver *s, double length) {
    const int n = s->l->order;
    for (int at = s->w->length; at < s->path; at++) {
        const int k = stage_on_path(s, at);
        ctl_cone *cone = cone_at(s, k);
        if (kind_at(s, k)->cone == 0) continue;
        double growth = dot(cone->rotated, cone->turn, n) / cone->length, *bearing = cone->bearing;
        for (int i = 0; i < n; i++) {
            bearing[i] += length * ((cone->rotated[i] + cone->turn[i] - bearing[i] * growth) / cone->length - bearing[i]);
        }
        double size = most(sqrt(dot(bearing, bearing, n)), 1);
        for (int i = 0; i < n; i++) bearing[i] /= size;
    }
}

/* Takes a step, and shortens it until the rows' curvature costs no more than is allowed. It returns the length. */
static double search_line(solver *s, double length, double allowed) {
    double before = s->cost, by_steps, unused, by_duals = excess(s, &by_steps);
    move_along(s, length);
    for (int cut = 0; cut < 6; cut++) {
        double bending = excess(s, &unused) - (1 - length) * (by_duals + length * by_steps);
        if (bending <= allowed + fabs(s->cost - before) / 10) break;
        length /= 2;
        move_along(s, -length);
    }
    return length;
}

/* Takes Mehrotra's steps, and reports whether they have converged. From a warm start it gives up if they stay short. */
static int iterate(solver *s, int *count, int warm) {
    /* This is the share that is left of the first point's dual residual. */
    double unbalanced = 1;
    for (int own = 0;; own++) {
        progress p = measure_rows(s);
        double allowed = TOLERANCE * (1 + s->cost);
        if (!(p.gap + p.residual + s->cost < 1e200)) return 0;
        if (p.gap <= allowed && p.residual <= 100 * allowed && p.violation <= s->l->feasibility && unbalanced <= 1e4 * TOLERANCE) {
            return 1;
        }
        if (*count >= CTL_MAX_ITERATIONS || (warm && ((own >= 2 && unbalanced > 1 - 0.04 * own) || own >= 25))) return 0;
        ++*count;
        factorise(s);
        find_direction(s);
        double length = longest_length(s);
        if (length < 0.999 || p.residual > p.gap) {
            double share = least(gap_after(s, least(length, 1)) / p.gap, 1);
            recentre(s, most(share * share * share * p.gap, allowed / 10) / s->pairs);
            find_direction(s);
            length = longest_length(s);
        }
        /* The share of the longest step that is taken tends to one with the gap. */
        length *= 1 - least(0.01 + 0.1 * (1 - least(length, 1)), most(sqrt(p.gap / (1 + s->cost)), 1e-4));
        length = least(length, 1);
        turn_cones(s, length);
        unbalanced *= 1 - search_line(s, length, (p.gap + p.residual) / 2 + allowed);
    }
}
