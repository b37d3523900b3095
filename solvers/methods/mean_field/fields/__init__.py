"""The field of each cause: how often it acts on a site whose neighbours are independent."""
