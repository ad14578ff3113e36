"""Parts that the algorithms share: time, programs, flows, balancing and explanations."""
