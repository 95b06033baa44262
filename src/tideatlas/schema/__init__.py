"""What an atlas holds: its families of sources, their variables, and the reports of stages."""
