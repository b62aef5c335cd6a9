"""Tables as people keep them: delimited text and workbooks, their headers, and their cells."""
