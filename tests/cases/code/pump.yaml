# the flow at which a pump's curve meets that of its pipe
equation: H0 - k*Q^2 = lift + loss(Q, D, L, ks)
unknown: Q
uses: {loss: pipe_head_loss}
requires: lift < H0
inputs: {H0: [10, 100], k: [100, 1e5], lift: [0, 50], D: [0.02, 0.5], L: [10, 5000], ks: [0, 0.001]}
