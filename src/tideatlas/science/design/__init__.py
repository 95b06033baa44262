"""The conditions that a turbine must survive."""
