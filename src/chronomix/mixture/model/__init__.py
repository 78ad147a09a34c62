"""What a model is: mean designs, covariance structures, parameters and sampling."""
