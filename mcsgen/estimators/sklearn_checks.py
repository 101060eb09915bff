"""The checks of scikit-learn's `check_estimator` that a curve of one variable cannot take."""

_INDEXES_COLUMNS = "the check makes x flat, as the tags ask, and then indexes its columns"
_SEVERAL = "the check passes several features, whatever the tags say"

# For `check_estimator(MonotoneSpline(), expected_failed_checks=EXPECTED_FAILED_CHECKS)`.
EXPECTED_FAILED_CHECKS = {
    **dict.fromkeys(
        (
            "check_dict_unchanged",
            "check_dont_overwrite_parameters",
            "check_dtype_object",
            "check_f_contiguous_array_estimator",
            "check_fit2d_1feature",
            "check_fit2d_1sample",
            "check_fit2d_predict1d",
            "check_methods_sample_order_invariance",
            "check_methods_subset_invariance",
            "check_n_features_in",
            "check_n_features_in_after_fitting",
            "check_regressors_no_decision_function",
        ),
        _INDEXES_COLUMNS,
    ),
    "check_sample_weight_equivalence_on_dense_data": _SEVERAL,
    "check_sample_weights_not_overwritten": _SEVERAL,
    "check_sample_weights_shape": _SEVERAL,
    "check_estimator_sparse_array": "SciPy cannot make the flat sparse x that the check wants",
    "check_regressors_train": "the one feature that the check keeps says nothing of y",
    "check_fit1d": "a flat x is valid here",
}
