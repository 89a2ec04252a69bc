"""Tables in CSV, TSV and Excel files.

Reading goes file → rows of cells (``delimited``; ``workbook``, ``archive``) → a header and a body
(``area``, ``layout``, ``preamble``, ``summaries``) → typed columns (``columns``, ``numerals``).
"""
