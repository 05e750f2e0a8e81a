"""Write R and SAS programs from the assumptions as they were stated."""
