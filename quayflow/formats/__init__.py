"""Every file that quayflow reads or writes."""
