format: 1
equation: P1^2 - P2^2 = Q^2
unknown: P2
requires: [P2 > 1, Q < 40]
partial: true
inputs: {P1: [10, 100], Q: [1, 50]}
checks:
  - {P1: 50, Q: 30, P2: 40, rtol: 1e-14, source: arithmetic}
