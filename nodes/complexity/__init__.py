"""The ε-complexity coefficients of a signal and its differences (Piryatinska, Darkhovsky and Kaplan, 2017)."""

NODES = {
    "reconstruction": "nodes.complexity.reconstruction:Reconstruction",
    "complexity": "nodes.complexity.scorer:Complexity",
}
