"""How the work of a run is cut into pieces, and who does them."""
