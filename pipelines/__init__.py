"""The job, its schedule and resources, and the command line."""
