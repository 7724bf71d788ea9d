"""Many spreads in one account: the step that every engine drives. A backtest is a book of one."""
