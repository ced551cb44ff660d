name: pipe_flow
title: Turbulent flow in a full pipe, in m3/s
description: The Colebrook-White equation, solved for the flow. It holds where 4 Q/(pi D nu) is above 4000.
equation: Q = -pi/2*D^2*s*log10(ks/(3.7*D) + 2.51*nu/(D*s))
unknown: Q
constants:
  g: 9.81
  s: sqrt(2*g*D*S)
convention: other
inputs:
  S: {range: [1e-5, 1], description: head loss over length}
  D: {range: [0.01, 5], description: diameter in m}
  ks: {range: [0, 0.003], default: 0, description: roughness in m}
  nu: {range: [1e-7, 2e-6], default: 1e-6, description: kinematic viscosity in m2/s}
checks:
  - {S: 0.0058998667306565668, D: 0.5, ks: 4.6e-5, Q: 0.41, rtol: 1e-13, source: "mpmath, not published"}
source: Darcy-Weisbach, with Colebrook (1939)
