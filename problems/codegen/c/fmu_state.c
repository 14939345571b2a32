/* ---- Saved states. A serialised one is a snapshot's bytes, and then their checksum. ---- */

static const size_t serialized = sizeof(snapshot) + sizeof(unsigned long long);

/* Returns the FNV-1a hash of the guid and a snapshot's bytes, which tells a damaged state or another unit's. */
static unsigned long long checksum(const char *bytes) {
    unsigned long long hash = 14695981039346656037ULL;
    for (size_t i = 0; i < sizeof guid + sizeof(snapshot); i++) {
        hash = (hash ^ (unsigned char)(i < sizeof guid ? guid[i] : bytes[i - sizeof guid])) * 1099511628211ULL;
    }
    return hash;
}

/* Copies a snapshot into a state, which it allocates if that is NULL. */
static fmi2Status keep(const instance *m, const void *bytes, void **state) {
    if (!*state) *state = m->master.allocate(1, sizeof(snapshot));
    if (!*state) return FAIL(m, "there is no memory for a state of %lu bytes", (unsigned long)sizeof(snapshot));
    memcpy(*state, bytes, sizeof(snapshot));
    return fmi2OK;
}

FMI(fmi2Status, fmi2GetFMUstate)(void *c, void **state) {
    const instance *m = c;
    return m && state ? keep(m, &m->now, state) : fmi2Error;
}

FMI(fmi2Status, fmi2SetFMUstate)(void *c, void *state) {
    instance *m = c;
    if (!m || !state) return fmi2Error;
    memcpy(&m->now, state, sizeof m->now);
    m->previewed = 0;
    return fmi2OK;
}

FMI(fmi2Status, fmi2FreeFMUstate)(void *c, void **state) {
    const instance *m = c;
    if (!m) return fmi2Error;
    if (state && *state) {
        m->master.release(*state);
        *state = NULL;
    }
    return fmi2OK;
}

FMI(fmi2Status, fmi2SerializedFMUstateSize)(void *c, void *state, size_t *size) {
    if (!c || !state || !size) return fmi2Error;
    *size = serialized;
    return fmi2OK;
}

FMI(fmi2Status, fmi2SerializeFMUstate)(void *c, void *state, char bytes[], size_t size) {
    const instance *m = c;
    if (!m || !state || !bytes) return fmi2Error;
    if (size < serialized) return FAIL(m, "a serialised state needs %lu bytes", (unsigned long)serialized);
    const unsigned long long sum = checksum(state);
    memcpy(bytes, state, sizeof(snapshot));
    memcpy(bytes + sizeof(snapshot), &sum, sizeof sum);
    return fmi2OK;
}

FMI(fmi2Status, fmi2DeSerializeFMUstate)(void *c, const char bytes[], size_t size, void **state) {
    const instance *m = c;
    if (!m || !bytes || !state) return fmi2Error;
    const unsigned long long sum = size < serialized ? 0 : checksum(bytes);
    if (size < serialized || memcmp(bytes + sizeof(snapshot), &sum, sizeof sum) != 0) {
        return FAIL(m, "%s", "the serialised state is damaged, or is from another unit or platform");
    }
    /* The standard lets a master pass a handle that it has not initialised. */
    *state = NULL;
    return keep(m, bytes, state);
}
