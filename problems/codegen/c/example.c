/*
 * Runs the controller on its plant's nominal model, and prints each step. From this folder:
 *
 *     cc -O2 ctl_example.c ../ctl.c -lm -o example && ./example
 */
#include <stdio.h>

#include "../ctl.h"

/* The sampled model, in deviations from the operating point. A real program reads a sensor and drives an actuator. */
@TABLES@

static ctl_state controller;

int main(void) {
    double x[ORDER], next[ORDER], y[CTL_MEASUREMENTS], u[CTL_INPUTS];
    memcpy(x, start, sizeof x);
    ctl_init(&controller);
    for (int step = 0; step < STEPS; step++) {
        for (int i = 0; i < CTL_MEASUREMENTS; i++) {
            y[i] = origin_y[i];
            for (int j = 0; j < ORDER; j++) y[i] += c[i * ORDER + j] * x[j];
        }

        /* Pass new set points in place of NULL whenever they change. */
        int status = ctl_step(&controller, y, NULL, u);
        if (status < 0) return 1;

        printf("step %3d  status %d  y", step, status);
        for (int i = 0; i < CTL_MEASUREMENTS; i++) printf(" %10.5g", y[i]);
        printf("  u");
        for (int i = 0; i < CTL_INPUTS; i++) printf(" %10.5g", u[i]);
        printf("\n");
        for (int i = 0; i < ORDER; i++) {
            next[i] = 0;
            for (int j = 0; j < ORDER; j++) next[i] += a[i * ORDER + j] * x[j];
            for (int j = 0; j < CTL_INPUTS; j++) next[i] += b[i * CTL_INPUTS + j] * (u[j] - origin_u[j]);
        }
        memcpy(x, next, sizeof x);
    }
    return 0;
}
