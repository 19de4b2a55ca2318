"""The compiled time step and its state. It knows arrays only."""
