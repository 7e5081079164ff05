//! Source files as users saved them.
