//! Context sensitivity, as a transformation of the program model.
