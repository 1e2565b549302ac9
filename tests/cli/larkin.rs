//! Larkin's lags, and a start from the last broods.
