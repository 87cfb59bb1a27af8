"""What oprisk is timed against: other packages, and the code that a user might write instead."""

#: By module, what pip installs. The calls were written for these versions.
PACKAGES = {
    "aggregate": "aggregate==2.1.0",  # it needs Python 3.12
    "gemact": "gemact==1.3.0",
    "prospicio": "prospicio==0.0.5",
    "riskpy": "open-riskpy==0.6.0",
    "lossmodels": "lossmodels==0.8.2",
    "numba": "numba",
}
