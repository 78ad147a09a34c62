"""All that one run found, as the record that the figures, the report and the files are made of."""
