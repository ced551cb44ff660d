name: pipe_diameter
title: Diameter of a full pipe in turbulent flow, in m
description: The Colebrook-White equation, solved for the diameter. It holds where Re is above 4000.
equation: 1/sqrt(f) = -2*log10(K/3.7 + 2.51/(Re*sqrt(f)))
unknown: D
constants:
  g: 9.81
  V: 4*Q/(pi*D^2)
  Re: V*D/nu
  K: ks/D
  f: 2*g*D*S/V^2
convention: other
inputs:
  Q: {range: [1e-4, 100], description: flow in m3/s}
  S: {range: [1e-5, 1], description: head loss over length}
  ks: {range: [0, 0.003], default: 0, description: roughness in m}
  nu: {range: [1e-7, 2e-6], default: 1e-6, description: kinematic viscosity in m2/s}
checks:
  - {Q: 1.06188, S: 0.026875, ks: 2.4384e-4, D: 0.56366694909828467, rtol: 1e-13, source: "mpmath; the R package hydraulics prints 1.85 ft"}
source: Darcy-Weisbach, with Colebrook (1939)
