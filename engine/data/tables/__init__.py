"""Files of rows and columns, whatever their format, to one kind of table."""
