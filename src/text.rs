//! Decodes text files as people save them.
