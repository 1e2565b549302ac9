//! Reference points over draws, yield profiles and escapement goals.
