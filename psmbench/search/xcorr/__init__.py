"""XCorr: the binning of spectra, the JAX kernels, and the code that feeds them."""
