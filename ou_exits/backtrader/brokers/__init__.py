"""The user's broker: its terms, and the book's orders and fills there."""
