"""What stands behind `Context.run`, as far as it needs no broker and no store."""
