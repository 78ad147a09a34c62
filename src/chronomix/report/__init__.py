"""report.html: one page that shows the findings, and works offline."""
