/* ---- The unit ---- */

/* The value references at which each group of reals begins. The measurements begin at 0, and the status comes last. */
enum {
    SETPOINTS = CTL_MEASUREMENTS,
    MOVES = SETPOINTS + CTL_OUTPUTS,
    TARGETS = MOVES + CTL_INPUTS,
    REALS = TARGETS + CTL_OUTPUTS,
    STATUS = REALS
};

@TABLES@

enum { INSTANTIATED = 1, INITIALIZING = 2, STEPPING = 4, TERMINATED = 8 };

typedef struct {
    double reals[REALS];
    int status;
} signals;

/* All that a master can save and restore. It holds no pointer. */
typedef struct {
    ctl_state controller;
    signals held;
    /* Due is the sample instant at which the controller steps next. */
    double time, due;
    /* Fed says that the inputs are those of the present time: it is the start, or one was set since the last step. */
    int mode, fed;
} snapshot;

typedef struct {
    snapshot now;
    /* If previewed is set, preview holds the outcome of the step that is due, taken on a copy of the controller. */
    ctl_state copy;
    signals preview;
    int previewed;
    fmi2CallbackFunctions master;
    char name[];
} instance;

/* Logs an error or a warning, whatever the master's settings for debugging, and evaluates to its status. */
#define TELL(master, name, status, category, ...) \
    ((master).log ? (master).log((master).environment, name, status, category, __VA_ARGS__) : (void)0, status)
#define FAIL(m, ...) TELL((m)->master, (m)->name, fmi2Error, "logStatusError", __VA_ARGS__)
#define WARN(m, ...) TELL((m)->master, (m)->name, fmi2Warning, "logStatusWarning", __VA_ARGS__)

/* Reports whether there is an instance, and whether it is in one of the modes that allow a function. */
static int allows(const instance *m, int modes, const char *function) {
    if (!m || m->now.mode & modes) return m != NULL;
    (void)FAIL(m, "%s is out of order; the order is instantiate or reset, set up, initialise, step, terminate",
               function);
    return 0;
}

static void restart(instance *m) {
    memset(&m->now, 0, sizeof m->now);
    ctl_init(&m->now.controller);
    memcpy(m->now.held.reals, starts, sizeof starts);
    m->now.mode = INSTANTIATED;
    m->now.fed = 1;
    m->previewed = 0;
}

/* Reports whether two times differ by no more than a master's rounding. */
static int coincide(double a, double b) { return fabs(a - b) <= 1e-6 * period + 1e-15 * fabs(b); }

/* Steps a controller on the inputs among the signals. If it refuses them, only the status changes. */
static void sample(ctl_state *controller, signals *s) {
    s->status = ctl_step(controller, s->reals, s->reals + SETPOINTS, s->reals + MOVES);
    for (int i = TARGETS; i < REALS && s->status >= 0; i++) s->reals[i] = controller->target[i - TARGETS];
}

/*
 * Returns the outputs that a master reads. They are those of the last sample, unless a sample is due and has its
 * inputs. Then they are what that sample will give. Reading never advances the controller.
 */
static const signals *outputs(instance *m) {
    const snapshot *s = &m->now;
    if (!(s->mode & (INITIALIZING | STEPPING)) || !s->fed || !coincide(s->time, s->due)) return &s->held;
    if (!m->previewed) {
        m->copy = s->controller;
        m->preview = s->held;
        sample(&m->copy, &m->preview);
        m->previewed = 1;
    }
    return &m->preview;
}

/* ---- An instance's life ---- */

FMI(const char *, fmi2GetTypesPlatform)(void) { return "default"; }

FMI(const char *, fmi2GetVersion)(void) { return "2.0"; }

FMI(void *, fmi2Instantiate)(const char *name, fmi2Type type, const char *wanted, const char *resources,
                             const fmi2CallbackFunctions *master, int visible, int logging) {
    const char *mistake = "there is no memory for an instance";
    instance *m = NULL;
    (void)resources, (void)visible, (void)logging;
    if (!master) return NULL;
    if (!name) name = "";
    if (type != fmi2CoSimulation) {
        mistake = "this unit is for co-simulation only";
    } else if (!wanted || strcmp(wanted, guid) != 0) {
        mistake = "the guid is that of another unit; take the description and the binary from one FMU";
    } else if (!master->allocate || !master->release) {
        mistake = "the callbacks allocateMemory and freeMemory are needed";
    } else {
        m = master->allocate(1, sizeof *m + strlen(name) + 1);
    }
    if (!m) {
        (void)TELL(*master, name, fmi2Error, "logStatusError", "%s", mistake);
        return NULL;
    }
    m->master = *master;
    memcpy(m->name, name, strlen(name) + 1);
    restart(m);
    return m;
}

FMI(void, fmi2FreeInstance)(void *c) {
    instance *m = c;
    if (m) m->master.release(m);
}

FMI(fmi2Status, fmi2SetDebugLogging)(void *c, int on, size_t n, const char *const categories[]) {
    (void)on, (void)n, (void)categories;
    return c ? fmi2OK : fmi2Error;
}

FMI(fmi2Status, fmi2SetupExperiment)(void *c, int has_tolerance, double tolerance, double start, int stops,
                                     double stop) {
    instance *m = c;
    (void)has_tolerance, (void)tolerance, (void)stops, (void)stop;
    if (!allows(m, INSTANTIATED, "fmi2SetupExperiment")) return fmi2Error;
    if (!isfinite(start)) return FAIL(m, "the start time is %g, but must be finite", start);
    m->now.time = m->now.due = start;
    return fmi2OK;
}

static fmi2Status enter(instance *m, int from, int to, const char *function) {
    if (!allows(m, from, function)) return fmi2Error;
    m->now.mode = to;
    return fmi2OK;
}

FMI(fmi2Status, fmi2EnterInitializationMode)(void *c) {
    return enter(c, INSTANTIATED, INITIALIZING, "fmi2EnterInitializationMode");
}

FMI(fmi2Status, fmi2ExitInitializationMode)(void *c) {
    return enter(c, INITIALIZING, STEPPING, "fmi2ExitInitializationMode");
}

FMI(fmi2Status, fmi2Terminate)(void *c) { return enter(c, STEPPING, TERMINATED, "fmi2Terminate"); }

FMI(fmi2Status, fmi2Reset)(void *c) {
    if (!c) return fmi2Error;
    restart(c);
    return fmi2OK;
}

/* ---- Signals and steps. A call that fails changes nothing. ---- */

FMI(fmi2Status, fmi2SetReal)(void *c, const unsigned references[], size_t n, const double values[]) {
    instance *m = c;
    if (!allows(m, INSTANTIATED | INITIALIZING | STEPPING, "fmi2SetReal")) return fmi2Error;
    for (size_t i = 0; i < n; i++) {
        if (references[i] >= MOVES) return FAIL(m, "no input has the value reference %u", references[i]);
    }
    for (size_t i = 0; i < n; i++) {
        m->now.held.reals[references[i]] = values[i];
        m->now.fed = 1;
        m->previewed = 0;
    }
    return fmi2OK;
}

FMI(fmi2Status, fmi2GetReal)(void *c, const unsigned references[], size_t n, double values[]) {
    instance *m = c;
    if (!m) return fmi2Error;
    for (size_t i = 0; i < n; i++) {
        if (references[i] >= REALS) return FAIL(m, "no real has the value reference %u", references[i]);
        values[i] = (references[i] < MOVES ? &m->now.held : outputs(m))->reals[references[i]];
    }
    return fmi2OK;
}

FMI(fmi2Status, fmi2GetInteger)(void *c, const unsigned references[], size_t n, int values[]) {
    instance *m = c;
    if (!m) return fmi2Error;
    for (size_t i = 0; i < n; i++) {
        if (references[i] != STATUS) return FAIL(m, "no integer has the value reference %u", references[i]);
        values[i] = outputs(m)->status;
    }
    return fmi2OK;
}

FMI(fmi2Status, fmi2DoStep)(void *c, double time, double step, int no_return) {
    instance *m = c;
    (void)no_return;
    if (!allows(m, STEPPING, "fmi2DoStep")) return fmi2Error;
    snapshot *s = &m->now;
    if (!(step > 0)) return FAIL(m, "the communication step is %g, but must be positive", step);
    if (!coincide(time, s->time)) {
        return FAIL(m, "the step begins at %.12g, but the unit is at %.12g; begin each step where the last one ended, "
                    "or restore a saved state", time, s->time);
    }
    /* The next instant counts from the master's own time, whose rounding therefore does not add up. */
    const int samples = coincide(time, s->due), was_void = s->controller.is_void;
    const double due = samples ? time + period : s->due, end = time + step;
    if (end > due && !coincide(end, due)) {
        return FAIL(m, "the step from %.12g to %.12g skips the sample at %.12g; set the communication step to the "
                    "sample time %.12g, or to that divided by a whole number", time, end, due, period);
    }
    s->time = end;
    s->due = due;
    s->fed = 0;
    if (!samples) return fmi2OK;

    sample(&s->controller, &s->held);
    if (s->held.status < 0) {
        return WARN(m, "at %.12g an input is not finite, or is beyond 1e100; the sample is missed and the outputs "
                    "are held, which the guarantee does not cover", time);
    }
    if (s->held.status == CTL_VOID && !was_void) {
        return WARN(m, "at %.12g the plant has left its model, and the guarantee is void until a reset; check the "
                    "plant's start, and that the master does not delay the outputs", time);
    }
    return fmi2OK;
}

FMI(fmi2Status, fmi2GetRealStatus)(void *c, fmi2StatusKind kind, double *value) {
    const instance *m = c;
    if (!m) return fmi2Error;
    if (kind != fmi2LastSuccessfulTime) return fmi2Discard;
    *value = m->now.time;
    return fmi2OK;
}

FMI(fmi2Status, fmi2GetBooleanStatus)(void *c, fmi2StatusKind kind, int *value) {
    if (!c) return fmi2Error;
    if (kind != fmi2Terminated) return fmi2Discard;
    *value = 0;
    return fmi2OK;
}
