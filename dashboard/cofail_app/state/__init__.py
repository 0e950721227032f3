"""What a visitor is looking at: the address, the scenario it asks for, open grids and uploads."""
