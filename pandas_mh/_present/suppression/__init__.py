"""Hide small counts: read the cells, find the sums that tie them, choose the rows, and erase."""
