"""In-band control: few controllers, and control traffic spread over links that carry data."""
