"""The report: sections of tables and charts, written as one HTML page and as a workbook."""
