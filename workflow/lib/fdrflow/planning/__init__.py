"""From a config to a plan: which jobs will run, on what, with which parameters, and how large they are."""
