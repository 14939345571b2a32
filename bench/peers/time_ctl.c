/*
 * Times the controller of `iqcmpc codegen --name ctl`. For each step it reads the measurements and the set points,
 * and writes the milliseconds and the inputs, all as raw doubles. It fails if a plan is not optimal.
 */
#include "stopwatch.h"

#include <stdio.h>

#include "ctl.h"

int main(void) {
    static ctl_state controller;
    double sample[CTL_MEASUREMENTS + CTL_OUTPUTS], answer[1 + CTL_INPUTS];

    ctl_init(&controller);
    for (int step = 0; fread(sample, sizeof sample, 1, stdin) == 1; step++) {
        struct timespec begin = now();
        int status = ctl_step(&controller, sample, CTL_OUTPUTS ? sample + CTL_MEASUREMENTS : NULL, answer + 1);
        answer[0] = milliseconds_since(begin);
        if (status != CTL_OPTIMAL) {
            fprintf(stderr, "step %d has the status %d\n", step, status);
            return 1;
        }
        if (fwrite(answer, sizeof answer, 1, stdout) != 1) {
            return 1;
        }
    }
    return 0;
}
