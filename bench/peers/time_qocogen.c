/*
 * Times a solver of QOCOGEN. For each step it reads the numbers of A, b, G and h, and writes the milliseconds of the
 * update and the solve, and the optimal value, all as raw doubles. The value is NaN if it is not solved.
 */
#include "stopwatch.h"

#include <math.h>
#include <stdio.h>

#include "qoco_custom.h"

#define READ(array) (fread(array, sizeof array, 1, stdin) == 1)

int main(void) {
    static Workspace work, next;

    load_data(&work);
    set_default_settings(&work);
    /* Refinement makes it slower on these programs, and makes it fail more often. */
    work.settings.iter_ref_iters = 0;
    while (READ(next.A) && READ(next.b) && READ(next.G) && READ(next.h)) {
        double answer[2];
        int solved;
        struct timespec begin = now();
        update_A(&work, next.A);
        update_b(&work, next.b);
        update_G(&work, next.G);
        update_h(&work, next.h);
        qoco_custom_solve(&work);
        answer[0] = milliseconds_since(begin);
        solved = work.sol.status == QOCO_CUSTOM_SOLVED || work.sol.status == QOCO_CUSTOM_SOLVED_INACCURATE;
        answer[1] = solved ? work.sol.obj : NAN;
        if (fwrite(answer, sizeof answer, 1, stdout) != 1) {
            return 1;
        }
    }
    return 0;
}
