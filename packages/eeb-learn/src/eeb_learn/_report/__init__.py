"""What a person reads: the summary, the figures and the HTML report."""
