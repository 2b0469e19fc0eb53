"""The catalogue of datasets: manifests, downloads and the simulator."""
