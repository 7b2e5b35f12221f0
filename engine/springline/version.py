__version__ = "0.1.0"
RESULTS_FORMAT = 1  # of results.json and report-contents.json
