"""The loops (`live`, `replay` and `scan`) and what they are built from: the only code that joins the stages."""
