name: log_law
title: Logarithmic law of the wall
equation: u_plus = ln(E*Re_y/u_plus)/kappa
unknown: u_plus
constants: {kappa: 0.41, E: 9.8}
convention: other
# The ranges are where the solver is verified, not where the physics holds.
inputs:
  Re_y: {range: [130, 1e9], description: Reynolds number of the distance to the wall}
tolerance: 4
checks:
  - {Re_y: 1000, u_plus: 15.698895816862927, source: "mpmath, not published"}
source: As in the wall functions of OpenFOAM
