"""What the CF and ACDD conventions ask of an atlas, beyond the registry's units and names."""
