"""What a flow is worth: its speed, power and direction, and the yield of a turbine in it."""
