"""Reading the `postman` options."""
