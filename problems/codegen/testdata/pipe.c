/* Serves a controller named ctl on standard input and output. A request is a letter and numbers. */
#include <stdio.h>

#include "ctl.h"

static int take(double *values, int count) {
    for (int i = 0; i < count; i++) {
        if (scanf("%lf", values + i) != 1) return 0;
    }
    return 1;
}

int main(void) {
    static ctl_state s;
    double y[CTL_MEASUREMENTS], setpoint[CTL_TRACKED], u[CTL_INPUTS] = {0}, x[CTL_STATES];
    char request;
    while (scanf(" %c", &request) == 1) {
        if (request == 'i') {
            /* Nothing may depend on what the memory held before. */
            memset(&s, 0xff, sizeof s);
            printf("%d %lu", ctl_init(&s), (unsigned long)ctl_size());
        } else if (request == 'r' && take(x, CTL_STATES) && take(u, CTL_INPUTS)) {
            printf("%d", ctl_reset(&s, x, u));
        } else if (request == 'u' && take(u, CTL_INPUTS)) {
            printf("%d", ctl_reset(&s, NULL, u));
        } else if (request == 's' && take(y, CTL_MEASUREMENTS) && take(setpoint, CTL_OUTPUTS)) {
            printf("%d", ctl_step(&s, y, setpoint, u));
            for (int j = 0; j < CTL_INPUTS; j++) printf(" %.17g", u[j]);
            for (int j = 0; j < CTL_OUTPUTS; j++) printf(" %.17g", s.target[j]);
        } else {
            return 1;
        }
        printf("\n");
        fflush(stdout);
    }
    return 0;
}
