/* The clock of the timing programs. Include this first, because it asks for POSIX. */
#ifndef STOPWATCH_H
#define STOPWATCH_H

#define _POSIX_C_SOURCE 199309L
#include <time.h>

static inline struct timespec now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t;
}

static inline double milliseconds_since(struct timespec begin) {
    struct timespec end = now();
    return 1e3 * (double)(end.tv_sec - begin.tv_sec) + 1e-6 * (double)(end.tv_nsec - begin.tv_nsec);
}

#endif
