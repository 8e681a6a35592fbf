//! `aliases`.
