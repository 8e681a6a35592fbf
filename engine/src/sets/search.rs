//! Searches in sets, which leave the store as it is.
