"""The cheapest pipes for a small looped water network, by CasADi's optimiser."""

import math

import casadi
from friction_autodiff import friction_loss

GRAVITY, VISCOSITY, ROUGHNESS = 9.81, 1e-6, 1e-4  # SI units
RESERVOIR, LEAST_HEAD = 60.0, 30.0  # m
DEMANDS = {"a": 0.010, "b": 0.020, "c": 0.015}  # m3/s
PIPES = [("tank", "a", 800), ("a", "b", 500), ("a", "c", 600), ("c", "b", 400)]  # from, to, m


def head_loss(flow: casadi.MX, diameter: casadi.MX, length: float) -> casadi.MX:
    """It is smooth through zero flow, so a pipe may change its direction on the way."""
    reynolds = 4 * flow / (math.pi * diameter * VISCOSITY)
    loss = friction_loss(reynolds, ROUGHNESS / diameter, xp=casadi)
    return loss * VISCOSITY**2 * length / (2 * GRAVITY * diameter**3)


def main() -> None:
    problem = casadi.Opti()
    diameters, flows = problem.variable(len(PIPES)), problem.variable(len(PIPES))
    heads = {"tank": RESERVOIR} | {node: problem.variable() for node in DEMANDS}
    problem.minimize(sum(pipe[2] * diameters[k] ** 1.5 for k, pipe in enumerate(PIPES)))
    problem.subject_to(problem.bounded(0.05, diameters, 0.5))
    for k, (start, end, length) in enumerate(PIPES):
        problem.subject_to(heads[start] - heads[end] == head_loss(flows[k], diameters[k], length))
    for node, demand in DEMANDS.items():
        signs = [(end == node) - (start == node) for start, end, _ in PIPES]
        problem.subject_to(casadi.dot(casadi.DM(signs), flows) == demand)
        problem.subject_to(heads[node] >= LEAST_HEAD)
        problem.set_initial(heads[node], RESERVOIR)
    problem.set_initial(diameters, 0.2)  # and the water starts at rest
    problem.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes"})
    best = problem.solve()
    for k, (start, end, length) in enumerate(PIPES):
        drop = best.value(heads[start] - heads[end])
        print(
            f"{start} to {end}: {length} m long, diameter {best.value(diameters[k]):.6f} m, "
            f"flow {best.value(flows[k]):.8f} m3/s, head loss {drop:.6f} m"
        )


if __name__ == "__main__":
    main()
