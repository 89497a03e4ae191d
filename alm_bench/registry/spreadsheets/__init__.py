"""Reads tables as spreadsheets and other programs save them: their rows, cells, numbers and layout."""
