"""A CSV file or a sheet of a workbook, as a grid of cells."""
