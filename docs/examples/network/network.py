"""A looped water network, solved by Newton's method with the generated gradient.

reservoir 0 --- 1 ---+
     |          |    |      Pipe 1-2 joins two nodes at the same head, so it carries nothing.
     +--------- 2 -- 3      Pipe 3-2 is drawn against its flow, so that comes out negative.
"""

import numpy as np
from friction import friction_loss_gradient

GRAVITY, VISCOSITY, ROUGHNESS = 9.81, 1e-6, 1e-4
# From, to, length and diameter, in metres.
PIPES = [(0, 1, 300, 0.2), (0, 2, 300, 0.2), (1, 2, 100, 0.1), (1, 3, 400, 0.15), (3, 2, 400, 0.15)]
DEMANDS = np.array([0.01, 0.01, 0.04])  # m3/s at nodes 1, 2 and 3


def main() -> None:
    start, end, length, diameter = np.array(PIPES).T
    nodes = np.arange(1, 4)
    incidence = 1.0 * (end[:, None] == nodes) - (start[:, None] == nodes)
    reynolds_per_flow = 4 / (np.pi * diameter * VISCOSITY)
    head_per_loss = length * VISCOSITY**2 / (2 * GRAVITY * diameter**3)

    # Pipe 1-2 starts at rest, where f itself is infinite.
    flows, heads = np.array([0.05, 0.01, 0.0, 0.035, 0.005]), np.zeros(3)
    for step in range(20):
        loss, slope, _ = friction_loss_gradient(reynolds_per_flow * flows, ROUGHNESS / diameter)
        residual = np.concatenate(
            [head_per_loss * loss + incidence @ heads, incidence.T @ flows - DEMANDS]
        )
        print(f"step {step}: residual {abs(residual).max():.2e}")
        if abs(residual).max() < 1e-12:
            break
        resistance = np.diag(head_per_loss * slope * reynolds_per_flow)
        change = np.linalg.solve(
            np.block([[resistance, incidence], [incidence.T, np.zeros((3, 3))]]), residual
        )
        flows, heads = flows - change[:5], heads - change[5:]
    for (source, sink, *_), flow in zip(PIPES, flows, strict=True):
        print(f"pipe {source}-{sink}: flow {flow:10.3e} m3/s")


if __name__ == "__main__":
    main()
