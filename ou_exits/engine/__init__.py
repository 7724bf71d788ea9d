"""The compiled engine: the book's step in a loop, with a broker that fills as Backtrader's does."""
