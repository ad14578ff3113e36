"""The network view: each site's copy of an app sees every switch. `rules` has the logic."""
