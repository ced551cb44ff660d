equation: 1/sqrt(f) = -2*log10(K/3.7 + 2.51/(Re*sqrt(f)))
convention: darcy
inputs:
  Re: [2300, 1e9]
  K: [0, 0.05]
tolerance: 4
