name: diameter_by_hand
title: Diameter of a full pipe
description: The inverse of pipe_head_loss, for all regimes. Q and S have the same sign.
  It is rearranged by hand, as a peer for what the tool does by itself.
cases:
  - {when: Q_scaled < 2000*nu*D_laminar, equation: D = D_laminar}
  - {when: Q_scaled >= 4000*nu*D_turbulent, equation: D = D_turbulent}
  - {equation: D = y*D_1}
unknown: D
unit: m
steps:
  # The Colebrook-White equation, with f = x^5 and D = x*D_1.
  x: 1/(x^2*sqrt(x)) = -2*log10((K_1/3.7 + 2.51*slowness/sqrt(x))/x)
  # The same in the transition.
  y: {equation: y^5 = f, root: [1/(4100*slowness), 1/(1900*slowness)]}
  f:
    equation: 1/sqrt(f) = -2*log10(K/3.7 + 2.51/(Re*sqrt(f)))
    regimes: {by: Re, laminar: 64/Re, transition: [2000, 4000], blend: cubic}
constants:
  g: {value: 9.81, unit: m/s2}
  V: {value: 4*Q/(pi*D^2), unit: m/s, replaces: Q, headers: [velocity, mean velocity, flow velocity]}
  Q_scaled: 4*abs(Q)/pi  # Re*nu*D
  D_laminar: sqrt(sqrt(128*nu*Q/(pi*g*S)))
  D_1: (8*Q^2/(pi^2*g*abs(S)))^(1/5)  # the diameter at which f would be 1
  K_1: ks/D_1
  slowness: nu*D_1/Q_scaled  # 1/Re at that diameter
  D_turbulent: x*D_1
  Re: 1/(slowness*y)
  K: K_1/y
requires: [sign(Q)*S > 0, ks < D]
convention: other
headers: [diameter, inner diameter, inside diameter, internal diameter, pipe diameter, bore]
inputs:
  Q: {range: [-1000, 1000], unit: m3/s, description: flow,
      headers: [flow, flow rate, discharge, volume flow, volumetric flow rate]}
  S: {range: [-100, 100], description: head loss over length,
      headers: [slope, gradient, hydraulic gradient, friction slope]}
  ks: {range: [0, 1], default: 0, unit: m, description: roughness,
       headers: [roughness, absolute roughness, pipe roughness, wall roughness, material, pipe material]}
  nu: {range: [1e-7, 1e-2], default: 1e-6, unit: m2/s, description: kinematic viscosity,
       headers: [kinematic viscosity, viscosity]}
checks:
  - {Q: 1.06188, S: 0.026875, ks: 2.4384e-4, D: 0.56366694909828467, rtol: 1e-13, source: "mpmath; the R package hydraulics prints 1.85 ft"}
  - {Q: -2.4077362446653025e-7, S: -1e-4, D: 0.01, rtol: 1e-13, source: Hagen-Poiseuille}
source: Darcy-Weisbach, with the friction factor of colebrook_all_regimes
