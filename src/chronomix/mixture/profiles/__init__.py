"""From normalised values to the rows that are clustered: chosen, differenced and scaled."""
