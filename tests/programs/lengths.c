/* Arrays of awkward lengths, allocated exactly, with each output in turn laid over an input. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "law.h"

static double flow(size_t i) { return i % 37 == 5 ? -1 : pow(10, 2 + (double)(i % 130) / 10); }
static double roughness(size_t i) { return i % 41 == 3 ? NAN : 0.003 * (double)(i % 43); }

static int differ(double a, double b)
{
    return isnan(b) ? !isnan(a) : !(fabs(a - b) <= 1e-12 * fabs(b));
}

int main(void)
{
    const size_t lengths[] = {0, 1, 3, 127, 128, 129, 1001};
    law_array(0, NULL, NULL, NULL);
    for (size_t k = 0; k < sizeof lengths / sizeof *lengths; k++)
        for (int layout = 0; layout < 3; layout++) {
            const size_t n = lengths[k];
            double *x[3];
            for (int j = 0; j < 3; j++) x[j] = malloc(n * sizeof(double));
            for (int gradient = 0; gradient < 2; gradient++) {
                double *f = x[layout], *by_Re = x[(layout + 1) % 3], *by_K = x[(layout + 2) % 3];
                for (size_t i = 0; i < n; i++) x[0][i] = flow(i), x[1][i] = roughness(i);
                if (gradient) law_gradient_array(n, x[0], x[1], f, by_Re, by_K);
                else law_array(n, x[0], x[1], f);
                for (size_t i = 0; i < n; i++) {
                    double grad[2];
                    if (differ(f[i], law_gradient(flow(i), roughness(i), grad))) return 1;
                    if (gradient && (differ(by_Re[i], grad[0]) || differ(by_K[i], grad[1]))) return 2;
                }
            }
            for (int j = 0; j < 3; j++) free(x[j]);
        }
    puts("ok");
    return 0;
}
