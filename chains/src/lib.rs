//! Random programs of full C and C++, in which a pointer goes through a chain of hiding places.
