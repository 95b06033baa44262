"""An atlas's figures as small tables of text, which the report and the web page both show."""
