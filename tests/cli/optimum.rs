//! The best policy of the world that is simulated.
