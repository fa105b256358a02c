"""Among equally urgent orders, which are cheapest together?"""
