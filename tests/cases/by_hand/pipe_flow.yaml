name: flow_by_hand
title: Flow in a full pipe
description: The inverse of pipe_head_loss, for all regimes. The flow has the sign of S.
  It is rearranged by hand, as a peer for what the tool does by itself.
cases:
  # The left side is f*(Re*nu)^2, and in laminar flow f*Re^2 is 64*Re.
  - {when: 2*g*D^3*abs(S) < 64*2000*nu^2, equation: Q = conductance*S}
  - {when: V_turbulent*D >= 4000*nu, equation: Q = sign(S)*pi/4*D^2*V_turbulent}
  - {equation: Q = sign(S)*pi/4*D*nu*Re}
unknown: Q
unit: m3/s
root: [-inf, inf]
steps:
  Re: {equation: f*Re^2 = Karman^2, root: [1900, 4100]}
  f:
    equation: 1/sqrt(f) = -2*log10(K/3.7 + 2.51/(Re*sqrt(f)))
    regimes: {by: Re, laminar: 64/Re, transition: [2000, 4000], blend: cubic}
constants:
  g: {value: 9.81, unit: m/s2}
  V: {value: 4*Q/(pi*D^2), unit: m/s, replaces: Q, headers: [velocity, mean velocity, flow velocity]}
  s: sqrt(2*g*D*abs(S))  # the velocity times sqrt(f)
  K: ks/D
  Karman: s*D/nu  # Re*sqrt(f)
  conductance: pi*g*D^4/(128*nu)
  V_turbulent: -2*s*log10(K/3.7 + 2.51*nu/(D*s))
requires: ks < D
convention: other
headers: [flow, flow rate, discharge, volume flow, volumetric flow rate]
inputs:
  S: {range: [-100, 100], description: head loss over length,
      headers: [slope, gradient, hydraulic gradient, friction slope]}
  D: {range: [0.001, 20], unit: m, description: diameter,
      headers: [diameter, inner diameter, inside diameter, internal diameter, pipe diameter, bore]}
  ks: {range: [0, 1], default: 0, unit: m, description: roughness,
       headers: [roughness, absolute roughness, pipe roughness, wall roughness, material, pipe material]}
  nu: {range: [1e-7, 1e-2], default: 1e-6, unit: m2/s, description: kinematic viscosity,
       headers: [kinematic viscosity, viscosity]}
checks:
  - {S: 0.0058998667306565668, D: 0.5, ks: 4.6e-5, Q: 0.41, rtol: 1e-13, source: "mpmath, not published"}
  - {S: -1e-4, D: 0.01, Q: -2.4077362446653025e-7, rtol: 1e-13, source: Hagen-Poiseuille}
source: Darcy-Weisbach, with the friction factor of colebrook_all_regimes
