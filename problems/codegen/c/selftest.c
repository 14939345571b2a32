/*
 * Replays steps that iqcmpc has recorded, to show that a target computes the same inputs. From this folder:
 *
 *     cc -O2 ctl_selftest.c ../ctl.c -lm -o selftest && ./selftest
 *
 * On a board, define CTL_NO_MAIN and call ctl_selftest. It then needs no stdio.
 */
#include <math.h>

#include "../ctl.h"

/* A row has the measurement, the set points and the input. The tolerance is 1e-4 of each input's range. */
@TABLES@

/* Returns 0 if every step agrees, and else the number of the first that does not, from 1. It overwrites the state. */
int ctl_selftest(ctl_state *s);

int ctl_selftest(ctl_state *s) {
    ctl_init(s);
    for (int step = 0; step < STEPS; step++) {
        const double *y = recorded + step * (CTL_MEASUREMENTS + CTL_OUTPUTS + CTL_INPUTS);
        const double *setpoint = y + CTL_MEASUREMENTS, *expected = setpoint + CTL_OUTPUTS;
        double u[CTL_INPUTS];
        int status = ctl_step(s, y, setpoint, u);
        if (status != CTL_OPTIMAL && status != CTL_FALLBACK) return step + 1;
        for (int j = 0; j < CTL_INPUTS; j++) {
            if (!(fabs(u[j] - expected[j]) <= tolerance[j])) return step + 1;
        }
    }
    return 0;
}

#ifndef CTL_NO_MAIN
#include <stdio.h>

int main(void) {
    static ctl_state controller;
    int step = ctl_selftest(&controller);
    if (step > 0) {
        printf("The self-test FAILED at step %d.\n", step);
        return 1;
    }
    printf("The self-test passed: %d steps, with a state of %lu bytes.\n", STEPS, (unsigned long)ctl_size());
    return 0;
}
#endif
