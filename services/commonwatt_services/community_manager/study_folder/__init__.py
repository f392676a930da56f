"""From a community's folder to the request of its study, and from the result to files."""
