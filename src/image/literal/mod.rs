//! Reads and writes the ST spelling of numbers, times, dates and strings.
