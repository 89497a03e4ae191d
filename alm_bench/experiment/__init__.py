"""Plans the runs of a config, makes them in workers and stores them; compares two stores, and replays a run."""
