"""The public routines: the value, the gradient, the loss and its inverse."""
