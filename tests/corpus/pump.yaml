# Where a pump's curve meets that of its system.
equation: H0 - a*Q^2 = Hs + f*L/D*V^2/(2*9.81)
unknown: Q
constants: {V: 4*Q/(pi*D^2), Re: V*D/1e-6, K: 4.6e-5/D}
steps:
  f: 1/sqrt(f) = -2*log10(K/3.7 + 2.51/(Re*sqrt(f)))
inputs: {H0: [40, 120], a: [100, 1e4], Hs: [0, 30], L: [10, 2000], D: [0.05, 0.5]}
checks:
  - {H0: 60, a: 2000, Hs: 20, L: 500, D: 0.2, Q: 0.10012680626864508, rtol: 1e-13, source: mpmath}
