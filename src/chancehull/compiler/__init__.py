"""From CVXPY to conic blocks. Nothing below this part imports CVXPY."""
