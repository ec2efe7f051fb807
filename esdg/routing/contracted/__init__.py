"""Our kernels for the paper's model, and the layouts that they search."""
