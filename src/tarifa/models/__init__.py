"""A spec's models on a book: their cells and terms, fitting them, and describing them."""
