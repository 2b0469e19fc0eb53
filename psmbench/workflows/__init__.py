"""Each command as a plain function: read the inputs, run the stages, write the outputs."""
