"""The counting kernel: the fast path for contracts that are sums of counted rights, on one factor.

Its own words, of which docs/glossary.md has more:

- To *hold* is not to exercise, so the value of holding is the continuation value.
- A *ladder* is the values with 0, 1, 2, ... exercises made, for one least and one most number of them.
- A *layer* is a slice of the daily range. It is taken whole or not at all (bang-bang), so it is one ladder.
- A *bundle* is many rights for which one state stands.
- The *boundary layer* is the prices near today's boundary, where dates approach continuous exercise unevenly.
- The *lanes* of a SIMD vector are eight neighbouring states of a ladder.
"""
