"""From a file or frame of unknown layout to tables of bars."""
