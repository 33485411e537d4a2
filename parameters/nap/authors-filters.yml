# The filters as the authors' code ran them: ERPLAB halves the stated order and then runs both
# ways. Amplitudes from these cannot be compared with those from the default filters.
filter_orders: halved
