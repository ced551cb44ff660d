/* Valid input, inside the ranges and far outside them, leaves the exception flags clear. */
#include <fenv.h>
#include <math.h>
#include <stdio.h>

#include "law.h"

enum { N = 1000 };

int main(void)
{
    static double Re[N], K[N], f[N], by_Re[N], by_K[N];
    for (int i = 0; i < N; i++) {
        Re[i] = pow(10, i % 200 / 4.0 - 20);
        K[i] = i % 7 * 0.05;
    }
    feclearexcept(FE_ALL_EXCEPT);
    for (int i = 0; i < N; i++) f[i] = law(Re[i], K[i]);
    law_array(N, Re, K, f);
    law_gradient_array(N, Re, K, f, by_Re, by_K);
    puts(fetestexcept(FE_INVALID | FE_OVERFLOW | FE_DIVBYZERO) ? "raised" : "ok");
    return 0;
}
