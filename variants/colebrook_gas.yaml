name: colebrook_gas
title: Modified Colebrook equation for gas pipelines
equation: 1/sqrt(f) = -2*log10(K/3.7 + 2.825/(Re*sqrt(f)))
convention: darcy
inputs:
  Re: {range: [1e3, 1e13], description: Reynolds number}
  K: {range: [0, 0.1], default: 0, description: roughness over diameter}
tolerance: 4
source: The gas industry's modified Colebrook equation
