/* ---- What the standard requires to be exported, and this unit does not have ---- */

/* Succeeds only if a master asks for none of the things that the unit lacks. */
static fmi2Status lacks(const instance *m, size_t n, const char *things) {
    if (!m) return fmi2Error;
    return n == 0 ? fmi2OK : FAIL(m, "this unit has no %s", things);
}

FMI(fmi2Status, fmi2SetInteger)(void *c, const unsigned references[], size_t n, const int values[]) {
    (void)references, (void)values;
    return lacks(c, n, "integer inputs");
}

FMI(fmi2Status, fmi2GetBoolean)(void *c, const unsigned references[], size_t n, int values[]) {
    (void)references, (void)values;
    return lacks(c, n, "booleans");
}

FMI(fmi2Status, fmi2SetBoolean)(void *c, const unsigned references[], size_t n, const int values[]) {
    (void)references, (void)values;
    return lacks(c, n, "booleans");
}

FMI(fmi2Status, fmi2GetString)(void *c, const unsigned references[], size_t n, const char *values[]) {
    (void)references, (void)values;
    return lacks(c, n, "strings");
}

FMI(fmi2Status, fmi2SetString)(void *c, const unsigned references[], size_t n, const char *const values[]) {
    (void)references, (void)values;
    return lacks(c, n, "strings");
}

FMI(fmi2Status, fmi2SetRealInputDerivatives)(void *c, const unsigned references[], size_t n, const int orders[],
                                             const double values[]) {
    (void)references, (void)orders, (void)values;
    return lacks(c, n, "derivatives of its inputs");
}

FMI(fmi2Status, fmi2GetRealOutputDerivatives)(void *c, const unsigned references[], size_t n, const int orders[],
                                              double values[]) {
    (void)references, (void)orders, (void)values;
    return lacks(c, n, "derivatives of its outputs");
}

FMI(fmi2Status, fmi2GetDirectionalDerivative)(void *c, const unsigned unknowns[], size_t n, const unsigned knowns[],
                                              size_t n_knowns, const double direction[], double values[]) {
    (void)unknowns, (void)knowns, (void)n_knowns, (void)direction, (void)values;
    return lacks(c, n, "directional derivatives");
}

FMI(fmi2Status, fmi2CancelStep)(void *c) { return lacks(c, 1, "asynchronous steps"); }

FMI(fmi2Status, fmi2GetStatus)(void *c, fmi2StatusKind kind, fmi2Status *value) {
    (void)kind, (void)value;
    return c ? fmi2Discard : fmi2Error;
}

FMI(fmi2Status, fmi2GetIntegerStatus)(void *c, fmi2StatusKind kind, int *value) {
    (void)kind, (void)value;
    return c ? fmi2Discard : fmi2Error;
}

FMI(fmi2Status, fmi2GetStringStatus)(void *c, fmi2StatusKind kind, const char **value) {
    (void)kind, (void)value;
    return c ? fmi2Discard : fmi2Error;
}
