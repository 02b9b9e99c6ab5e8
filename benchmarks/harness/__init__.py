"""Running contests, and reporting on them."""
