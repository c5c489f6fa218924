"""The pages' HTML and scripts."""
