"""Build the WAN, start controllers, offer traffic, inject faults and measure."""
