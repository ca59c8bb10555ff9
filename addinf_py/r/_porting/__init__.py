"""`port`: a script's calls as Python, with their data, R's answers and a test."""
