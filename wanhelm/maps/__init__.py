"""What the live page and the plots share: where nodes lie, the land, and each site's look."""
