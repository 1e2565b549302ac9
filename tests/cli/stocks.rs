//! Several stocks in one fishery.
