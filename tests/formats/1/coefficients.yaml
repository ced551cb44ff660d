coefficients: {c0: 1.74, c1: 2/ln(10), c2: 2*K, c3: 18.7/Re}
inputs: {Re: [1e3, 1e13], K: [0, 0.1]}
checks:
  - {Re: 2300, K: 2e-4, f: 0.0475194045291853, source: Test Set for IVP Solvers}
