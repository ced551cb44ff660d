/* The routes by which compiled code is really called, each beside its peer. See routes.py. */
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "colebrook.h"
#include "colebrook_all_regimes.h"
#include "dodge_metzner.h"
#include "gerg.h"
#include "haaland.h"
#include "haaland_peer.h"
#include "paper.h"
#include "pipe_diameter.h"
#include "spalding.h"

enum { N = 2048, ROUNDS = 300 };
static double x[4][N], y[N], z[N];

void own_loop_gcc(int n, const double *Re, const double *K, double *f);
void own_loop_clang(int n, const double *Re, const double *K, double *f);
void fortran_arrays(int n, int length, const double *Re, const double *K, double *f);
void fortran_scalars(int n, const double *Re, const double *K, double *f);

static void fill(int k, double low, double high)
{
    for (int i = 0; i < N; i++) x[k][i] = low * pow(high / low, rand() / (double)RAND_MAX);
}

static double now(void)
{
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return 1e9 * t.tv_sec + t.tv_nsec;
}

/* Ours and the peer take turns, and each keeps its best time. */
#define RACE(name, ours, peer) do { \
        double best[2] = {1e300, 1e300}; \
        for (int round = 0; round < ROUNDS; round++) { \
            const double t0 = now(); ours; const double t1 = now(); peer; \
            best[1] = fmin(best[1], now() - t1), best[0] = fmin(best[0], t1 - t0); \
        } \
        printf("%-58s %8.2f %8.2f %7.2fx\n", name, best[0] / N, best[1] / N, best[1] / best[0]); \
    } while (0)
#define EACH(...) for (int i = 0; i < N; i++) __VA_ARGS__

/* Brent's method: interpolation where it does well, and bisection where it does not. */
static inline __attribute__((always_inline)) double
brent(double (*f)(double, int), int i, double old, double best)
{
    double f_old = f(old, i), f_best = f(best, i), far = old, f_far = f_old;
    double move = best - old, earlier = move;
    for (;;) {
        if ((f_best > 0) == (f_far > 0)) far = old, f_far = f_old, move = earlier = best - old;
        if (fabs(f_far) < fabs(f_best))
            old = best, f_old = f_best, best = far, f_best = f_far, far = old, f_far = f_old;
        const double least = 2 * DBL_EPSILON * fabs(best), half = (far - best) / 2;
        if (fabs(half) <= least || f_best == 0) return best;
        double trial = INFINITY;
        if (fabs(earlier) > least && fabs(f_best) < fabs(f_old)) {
            const double near = (f_old - f_best) / (old - best);
            if (old == far) trial = -f_best / near;
            else {
                const double wide = (f_far - f_best) / (far - best);
                trial = -f_best * (f_far * wide - f_old * near) / (wide * near * (f_far - f_old));
            }
        }
        if (2 * fabs(trial) < fmin(fabs(earlier), 3 * fabs(half) - least)) earlier = move, move = trial;
        else earlier = move = half;
        old = best, f_old = f_best;
        best += fabs(move) > least ? move : copysign(least, half);
        f_best = f(best, i);
    }
}

static double spalding_residual(double u, int i)
{
    const double k = 0.4 * u;
    return u + 0.11080315836233388 * (exp(k) - 1 - k - k * k / 2 - k * k * k / 6) - x[0][i] / u;
}

static double diameter_residual(double D, int i)
{
    const double V = 4 * x[0][i] / (M_PI * D * D), s = V / sqrt(2 * 9.81 * D * x[1][i]);
    return s + 2 * log10(x[2][i] / (3.7 * D) + 2.51 * x[3][i] * s / (V * D));
}

/* Those of friction factors from 0.005 to 0.5. */
static double diameter_by_brent(int i)
{
    const double unit = pow(8 * x[0][i] * x[0][i] / (M_PI * M_PI * 9.81 * x[1][i]), 0.2);
    return brent(diameter_residual, i, 0.34 * unit, 0.88 * unit);
}

/* In s = 1/sqrt(f), in which the equation is nearly straight. */
static double gerg_residual(double s, int i)
{
    const double n = x[2][i], d = x[3][i];
    return s + 2 / n * log10(pow(1.499 * s / (d * x[0][i]), 0.942 * n * d) + z[i]);
}

static double gerg_by_brent(int i)
{
    z[i] = pow(x[1][i] / 3.71, x[2][i]);
    const double s = brent(gerg_residual, i, 4, 14);
    return 1 / (s * s);
}

static double peer[N];

static void check_agreement(void)
{
    EACH(if (!(fabs(y[i] / peer[i] - 1) < 1e-14)) printf("the peer differs at point %d\n", i), exit(1));
}

int main(void)
{
    double *Re = x[0], *K = x[1];
    char name[80];
    printf("%-58s %8s %8s %8s\n", "ours, against the peer; ns a point", "ours", "peer", "speed");
    fill(0, 1e3, 1e13), fill(1, 1e-9, 0.1);
    RACE("colebrook_array, against the vector peer", colebrook_array(N, Re, K, y), paper_array(N, Re, K, y));
    RACE("colebrook_all_regimes_array, against colebrook_array", colebrook_all_regimes_array(N, Re, K, y), colebrook_array(N, Re, K, y));
    const int lengths[] = {1, 4, 8, 32};
    for (int k = 0; k < 4; k++) {
        const int n = lengths[k];
        sprintf(name, "C arrays of %d, against scalar calls", n);
        RACE(name, for (int i = 0; i < N; i += n) colebrook_array(n, Re + i, K + i, y + i), EACH(y[i] = colebrook(Re[i], K[i])));
        sprintf(name, "Fortran arrays of %d, against scalar calls", n);
        RACE(name, fortran_arrays(N, n, Re, K, y), fortran_scalars(N, Re, K, y));
    }
    RACE("a loop over colebrook_inline by gcc, against scalar calls", own_loop_gcc(N, Re, K, y), EACH(y[i] = colebrook(Re[i], K[i])));
    RACE("the same by clang", own_loop_clang(N, Re, K, y), EACH(y[i] = colebrook(Re[i], K[i])));
    RACE("haaland_array, against its formula on vector maths", haaland_array(N, Re, K, y), haaland_peer_array(N, Re, K, y));
    fill(2, 1e-3, 999);
    RACE("colebrook_array below its range, against in it", colebrook_array(N, x[2], K, y), colebrook_array(N, Re, K, y));
    fill(2, 2900, 36000), fill(3, 0.36, 1);
    RACE("dodge_metzner_array, against colebrook_array", dodge_metzner_array(N, x[2], x[3], y), colebrook_array(N, Re, K, y));

    fill(0, 0.01, 1e7);
#define BY_BRENT EACH(peer[i] = brent(spalding_residual, i, fmin(0.7 * sqrt(x[0][i]), 5), fmin(1.01 * sqrt(x[0][i]), 40)))
    RACE("spalding, against Brent's method", EACH(y[i] = spalding(x[0][i])), BY_BRENT);
    RACE("spalding_array", spalding_array(N, x[0], y), BY_BRENT);
    check_agreement();
    fill(0, 1e-3, 10), fill(1, 1e-4, 0.1), fill(2, 1e-8, 0.003), fill(3, 5e-7, 2e-6);
    RACE("pipe_diameter, against Brent's method", EACH(y[i] = pipe_diameter(x[0][i], x[1][i], x[2][i], x[3][i])), EACH(peer[i] = diameter_by_brent(i)));
    RACE("pipe_diameter_array", pipe_diameter_array(N, x[0], x[1], x[2], x[3], y), EACH(peer[i] = diameter_by_brent(i)));
    check_agreement();
    fill(0, 1e4, 1e8), fill(1, 1e-8, 0.01), fill(2, 1, 10), fill(3, 0.9, 1);
    RACE("gerg, against Brent's method", EACH(y[i] = gerg(x[0][i], x[1][i], x[2][i], x[3][i])), EACH(peer[i] = gerg_by_brent(i)));
    RACE("gerg_array", gerg_array(N, x[0], x[1], x[2], x[3], y), EACH(peer[i] = gerg_by_brent(i)));
    check_agreement();
    return 0;
}
