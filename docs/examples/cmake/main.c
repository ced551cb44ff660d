#include <stdio.h>

#include "friction.h"

int main(void)
{
    const double length = 100, diameter = 0.1, speed = 1, density = 1000, viscosity = 1e-6;
    const double f = friction(speed * diameter / viscosity, 1e-4);
    printf("f = %.15f, drop = %.0f Pa\n", f, f * length / diameter * density * speed * speed / 2);
    return 0;
}
