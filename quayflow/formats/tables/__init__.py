"""From rows of text to values: headers, the roles of columns, units, numbers and times."""
