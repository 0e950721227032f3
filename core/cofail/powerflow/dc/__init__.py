"""The linear (DC) model: its equations, its factorisation, and outages solved from that factorisation."""
