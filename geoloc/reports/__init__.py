"""A solver's plan, checked again and described as measures, layers, rings and a route table."""
