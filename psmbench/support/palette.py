"""The colours of methods, in figures and in MLflow."""

# Okabe and Ito's palette without its yellow, which is faint on white, and then Tol's wine and olive.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#882255", "#999933")
GREY = "#777777"
