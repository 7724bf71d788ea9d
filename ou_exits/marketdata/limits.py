"""Sizes past which input is refused, each far above real use."""

MAX_FILE_BYTES = 2 * 2**30  # packed or unpacked; ten million minute bars take under 1 GiB
MAX_WORKBOOK_BYTES = 2**29  # unpacked; a full sheet of bars takes half of this
MAX_WORKBOOK_CELLS = 20_000_000  # with the empty ones among them
MAX_LINES = 100_000_000
MAX_LINE_BYTES = 2**20  # a wide file of 5,000 instruments takes a tenth of this
MAX_COLUMNS = 50_000  # six fields for each of 8,000 instruments
MAX_TITLE_LINES = 1000
MAX_RESAMPLED_BARS = 50_000_000
MAX_SIMULATED_BARS = 50_000_000
