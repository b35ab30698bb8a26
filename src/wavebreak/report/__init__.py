"""The findings, charts and page that are drawn from an output folder."""
