"""The one finder of tables: the role of each column, and the reading that the rules of the trade choose."""
