"""The clauses that contracts are built from. `clause.py` says what one can do."""
