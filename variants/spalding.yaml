name: spalding
title: Spalding's law of the wall
description: u is the velocity in wall units, and Rey/u is the distance to the wall in them.
equation: Rey/u = u + exp(-k*B)*(exp(k*u) - 1 - k*u - (k*u)^2/2 - (k*u)^3/6)
unknown: u
constants: {k: 0.4, B: 5.5}
convention: other
# The ranges are where the solver is verified, not where the physics holds.
inputs:
  Rey: {range: [0.01, 1e7], description: Reynolds number of the distance to the wall}
checks:
  - {Rey: 1000, u: 15.566912786638191, rtol: 1e-13, source: "mpmath, not published"}
source: After Spalding; as in libWallModelledLES
