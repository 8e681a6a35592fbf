//! `markers`.
