format: 1
name: every_key
aliases: [kitchen_sink]
title: Every key of format 1
description: Later releases must read this file whole.
equation: 1/sqrt(f) = -2*log10(K/a + 2.51/(Re*sqrt(f)))
unknown: f
convention: darcy
constants: {a: 3.7}
inputs:
  Re: [1, 1e13]
  K: {range: [0, 0.1], default: 0, description: roughness over diameter}
regimes: {by: Re, laminar: 64/Re, transition: [2000, 4000], blend: cubic}
tolerance: 4
checks:
  - {Re: 1e5, K: 1e-4, f: 0.018513866077472, source: test suite of the fluids library}
  - {Re: 1000, f: 0.064, rtol: 1e-14}
source: Colebrook (1939)
