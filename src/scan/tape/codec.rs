//! Numbers and text as bytes that mean the same on every processor. Writing allocates nothing.

use std::ops::Range;

#[derive(Debug, thiserror::Error)]
#[error("its contents make no sense")]
pub struct Malformed;

pub trait Sink {
    fn raw(&mut self, bytes: &[u8]);

    /// Seven bits to a byte, the lowest first.
    fn number(&mut self, mut number: u64) {
        let (mut bytes, mut length) = ([0; 10], 0);
        while number >= 0x80 {
            bytes[length] = number as u8 | 0x80;
            (number, length) = (number >> 7, length + 1);
        }
        bytes[length] = number as u8;
        self.raw(&bytes[..=length]);
    }

    fn signed(&mut self, number: i64) {
        self.number(((number << 1) ^ (number >> 63)).cast_unsigned());
    }

    fn count(&mut self, count: usize) {
        self.number(count as u64);
    }

    fn flag(&mut self, flag: bool) {
        self.number(flag.into());
    }

    fn optional_time(&mut self, time: Option<i64>) {
        self.flag(time.is_some());
        time.into_iter().for_each(|time| self.signed(time));
    }

    fn addresses(&mut self, addresses: &Range<u32>) {
        self.number(addresses.start.into());
        self.count(addresses.len());
    }

    fn bytes(&mut self, bytes: &[u8]) {
        self.count(bytes.len());
        self.raw(bytes);
    }

    fn text(&mut self, text: &str) {
        self.bytes(text.as_bytes());
    }
}

impl Sink for Vec<u8> {
    fn raw(&mut self, bytes: &[u8]) {
        self.extend_from_slice(bytes);
    }
}

/// What is left to read of all that a [`Sink`] was given.
pub struct Source<'a>(pub &'a [u8]);

impl<'a> Source<'a> {
    pub fn raw(&mut self, length: usize) -> Result<&'a [u8], Malformed> {
        self.0.split_off(..length).ok_or(Malformed)
    }

    pub fn number(&mut self) -> Result<u64, Malformed> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.raw(1)?[0];
            number |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(Malformed)
    }

    pub fn small(&mut self) -> Result<u32, Malformed> {
        self.number()?.try_into().or(Err(Malformed))
    }

    /// One of `choices`, by its place.
    pub fn choice<T: Copy>(&mut self, choices: &[T]) -> Result<T, Malformed> {
        let place = self.small()? as usize;
        choices.get(place).copied().ok_or(Malformed)
    }

    pub fn signed(&mut self) -> Result<i64, Malformed> {
        let number = self.number()?;
        Ok((number >> 1).cast_signed() ^ -(number & 1).cast_signed())
    }

    /// Never negative, so that any two can be subtracted.
    pub fn time(&mut self) -> Result<i64, Malformed> {
        let time = self.signed()?;
        (time >= 0).then_some(time).ok_or(Malformed)
    }

    pub fn optional_time(&mut self) -> Result<Option<i64>, Malformed> {
        self.flag()?.then(|| self.time()).transpose()
    }

    /// Of things that follow, and take at least a byte each.
    pub fn count(&mut self) -> Result<usize, Malformed> {
        let count = self.small()? as usize;
        (count <= self.0.len()).then_some(count).ok_or(Malformed)
    }

    pub fn list<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Result<T, Malformed>,
    ) -> Result<Vec<T>, Malformed> {
        let mut items = Vec::new();
        for _ in 0..self.count()? {
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub fn flag(&mut self) -> Result<bool, Malformed> {
        self.choice(&[false, true])
    }

    /// Within an image of this size.
    pub fn addresses(&mut self, size: u32) -> Result<Range<u32>, Malformed> {
        let start = self.small()?;
        let end = start.checked_add(self.small()?).filter(|end| *end <= size);
        Ok(start..end.ok_or(Malformed)?)
    }

    pub fn bytes(&mut self) -> Result<&'a [u8], Malformed> {
        let length = self.count()?;
        self.raw(length)
    }

    pub fn text(&mut self) -> Result<&'a str, Malformed> {
        str::from_utf8(self.bytes()?).or(Err(Malformed))
    }

    pub fn string(&mut self) -> Result<String, Malformed> {
        self.text().map(String::from)
    }
}
