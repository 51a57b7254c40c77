"""A report in other forms: a workbook, LaTeX tables, figures, and a cell of a notebook."""
