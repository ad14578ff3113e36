"""What all readers share: limits, decoding, numbers, and JSON, XML and YAML."""
