"""Results become one document, and the document becomes HTML, PDF or terminal text."""
