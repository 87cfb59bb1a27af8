"""The tables of docs/performance.md, each from a function of the same name."""
