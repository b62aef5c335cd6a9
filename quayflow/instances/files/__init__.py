"""One reader for each kind of file that holds an instance or a part of one."""
