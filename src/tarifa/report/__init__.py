"""Charts, the HTML report, and the exports."""
