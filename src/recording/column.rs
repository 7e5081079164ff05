//! A list of numbers, packed in whichever way is shortest. Each way gives back the very same bits.

use pco::ChunkConfig;
use pco::errors::PcoResult;
use pco::standalone::{simple_compress, simple_decompress_into};

use crate::scan::tape::{Malformed, Sink, Source};

/// Each less the one before.
const DIFFERENCES: u64 = 0;
/// These three are pco's standalone format, of `i64`, `f32` and `f64`.
const WHOLE: u64 = 1;
const REAL: u64 = 2;
const LREAL: u64 = 3;

/// Below this, pco's header outweighs what it saves.
const FEWEST_FOR_PCO: usize = 24;

/// `may_be_reals` has them tried as the bits of REALs or LREALs too.
pub fn pack(numbers: &[i64], may_be_reals: bool, out: &mut Vec<u8>) {
    let mut best = (DIFFERENCES, Vec::new());
    let before = std::iter::once(&0).chain(numbers);
    (numbers.iter().zip(before)).for_each(|(this, last)| best.1.signed(this.wrapping_sub(*last)));
    // A way that fails is merely not the shortest.
    let mut consider = |way, packed: PcoResult<Vec<u8>>| {
        if let Some(packed) = packed.ok().filter(|it| it.len() < best.1.len()) {
            best = (way, packed);
        }
    };
    if numbers.len() >= FEWEST_FOR_PCO {
        let (config, bits) = (
            ChunkConfig::default(),
            numbers.iter().map(|it| it.cast_unsigned()),
        );
        consider(WHOLE, simple_compress(numbers, &config));
        match bits.clone().max().filter(|_| may_be_reals) {
            None | Some(..0x80_0000) => {}
            Some(0x80_0000..=0xFFFF_FFFF) => {
                let reals: Vec<_> = bits.map(|it| f32::from_bits(it as u32)).collect();
                consider(REAL, simple_compress(&reals, &config));
            }
            Some(_) => {
                let reals: Vec<_> = bits.map(f64::from_bits).collect();
                consider(LREAL, simple_compress(&reals, &config));
            }
        }
    }
    out.number(best.0);
    out.bytes(&best.1);
}

pub fn unpack(source: &mut Source, count: usize) -> Result<Vec<i64>, Malformed> {
    let (way, bytes) = (source.number()?, source.bytes()?);
    let mut numbers = vec![0_i64; count];
    let progress = match way {
        DIFFERENCES => {
            let (mut differences, mut last) = (Source(bytes), 0_i64);
            for number in &mut numbers {
                last = last.wrapping_add(differences.signed()?);
                *number = last;
            }
            return Ok(numbers);
        }
        WHOLE => simple_decompress_into(bytes, &mut numbers),
        REAL => {
            let mut reals = vec![0_f32; count];
            let progress = simple_decompress_into(bytes, &mut reals);
            numbers = reals.iter().map(|it| i64::from(it.to_bits())).collect();
            progress
        }
        LREAL => {
            let mut reals = vec![0_f64; count];
            let progress = simple_decompress_into(bytes, &mut reals);
            numbers = reals.iter().map(|it| it.to_bits().cast_signed()).collect();
            progress
        }
        _ => return Err(Malformed),
    };
    let is_whole = progress.is_ok_and(|it| it.n_processed == count);
    is_whole.then_some(numbers).ok_or(Malformed)
}
