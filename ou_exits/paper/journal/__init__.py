"""The SQLite journal that a paper run resumes from."""
