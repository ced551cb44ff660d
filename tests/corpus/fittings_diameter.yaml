# The pipe of fittings.yaml, solved for its diameter.
equation: H = (f*L/D + Km)*V^2/(2*9.81)
unknown: D
constants: {V: 4*Q/(pi*D^2), Re: V*D/1e-6}
steps:
  f: 1/sqrt(f) = -2*log10(ks/(3.7*D) + 2.51/(Re*sqrt(f)))
inputs: {H: [1, 200], L: [1, 1000], Q: [1e-3, 10], ks: [0, 0.001], Km: [0, 50]}
checks:
  - {H: 10, L: 100, Q: 0.02170956707516073, ks: 1e-4, Km: 5, D: 0.1, rtol: 1e-13, source: mpmath}
