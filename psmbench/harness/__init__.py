"""Suites, plug-ins, the results folder, executors, MLflow and the gate."""
