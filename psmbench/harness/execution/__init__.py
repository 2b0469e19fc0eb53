"""From a suite's jobs to finished stages: the plan, its cache keys, and the processes that do the work."""
