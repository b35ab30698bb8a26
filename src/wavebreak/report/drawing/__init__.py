"""The kinds of chart, as plain Vega-Lite. Altair would take a second to import and check."""
