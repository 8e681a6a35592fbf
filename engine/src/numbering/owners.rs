//! The numbers of one owner, for readers of the solution.
