"""From results to what people read: sentences, tables, maps, figures and HTML files."""
