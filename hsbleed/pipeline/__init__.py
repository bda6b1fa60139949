"""`restore`, with the tables of methods and fills, their parameters and the record."""
