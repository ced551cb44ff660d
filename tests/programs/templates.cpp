// Prints the value and the derivatives at each point that it reads: by floats, and by dual numbers.
#include <ceres/jet.h>

#include <cstdio>

#include "law.hpp"

int main()
{
    using Dual = ceres::Jet<double, 2>;
    for (double Re, K; std::scanf("%lf %lf", &Re, &K) == 2;) {
        const Dual f = law(Dual(Re, 0), Dual(K, 1));
        const float narrow = law(float(Re), float(K));
        std::printf("%.17g %.17g %.17g %.17g\n", double(narrow), f.a, f.v[0], f.v[1]);
    }
}
