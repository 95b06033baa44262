"""What the CF, ACDD and STAC conventions ask of an atlas, beyond its units and names."""
