//! A user's file, and lines and columns in it.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::Landmarks;

/// A user's file, decoded.
#[derive(Debug)]
pub struct File {
    /// As the user gave it.
    pub name: Arc<str>,
    pub text: String,
    line_starts: OnceLock<Vec<usize>>,
    landmarks: OnceLock<Landmarks>,
}

impl File {
    pub fn new(name: impl Into<Arc<str>>, text: String) -> Arc<Self> {
        Arc::new(Self {
            name: name.into(),
            text,
            line_starts: OnceLock::new(),
            landmarks: OnceLock::new(),
        })
    }

    /// They follow from the text, so a file that is read again has the same.
    pub fn set_landmarks(&self, landmarks: Landmarks) {
        self.landmarks.get_or_init(|| landmarks);
    }

    /// The drawn element that holds a byte: where it starts, and a name such as "Main, rung 2, coil `x`".
    pub fn landmark(&self, offset: usize) -> Option<(usize, &str)> {
        self.landmarks.get()?.at(offset)
    }

    /// The line that holds a byte, counted from 1.
    pub fn line(&self, offset: usize) -> usize {
        self.line_starts().partition_point(|&start| start <= offset)
    }

    /// The column of a byte, counted in characters from 1.
    pub fn column(&self, offset: usize) -> usize {
        let before = self.line_range(offset).start..self.text.floor_char_boundary(offset);
        self.text[before].chars().count() + 1
    }

    /// The bytes of the line that holds a byte, without its line break.
    pub fn line_range(&self, offset: usize) -> Range<usize> {
        let (starts, line) = (self.line_starts(), self.line(offset));
        starts[line - 1]..starts.get(line).map_or(self.text.len(), |next| next - 1)
    }

    fn line_starts(&self) -> &[usize] {
        self.line_starts.get_or_init(|| {
            let later_lines = self.text.match_indices('\n').map(|(at, _)| at + 1);
            std::iter::once(0).chain(later_lines).collect()
        })
    }
}
