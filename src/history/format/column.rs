//! Packs samples, a column at a time. Every way of packing gives back the very same bits.

use pco::ChunkConfig;
use pco::standalone::{simple_compress, simple_decompress};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{FormatError, Mark, Scale};
use crate::history::samples::Samples;

/// Below this, pco's header outweighs what it saves.
const FEWEST_FOR_PCO: usize = 32;

#[derive(Debug, Serialize, Deserialize)]
pub struct Columns {
    ticks: Column,
    raws: Column,
    /// Each mark, and how many samples in a row have it.
    pub(super) marks: Vec<(Mark, u32)>,
    texts: Vec<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Column {
    /// Each less the one before, wrapping.
    Steps(Vec<i64>),
    /// These three are pco's standalone format, of `i64`, `f32` and `f64`.
    Whole(Packed),
    Real(Packed),
    Lreal(Packed),
    /// The distinct values, and then each sample's place among them. A scaled register has few,
    /// and its places are the device's own steps, whatever the scale and offset.
    Ranked(Box<Column>, Box<Column>),
}

/// Stored just as a `Vec<u8>` is, but copied at once, where serde would take a byte at a time.
#[derive(Debug)]
pub struct Packed(pub Vec<u8>);

impl Serialize for Packed {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0)
    }
}

impl<'de> Deserialize<'de> for Packed {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        <&[u8]>::deserialize(deserializer).map(|bytes| Self(bytes.to_vec()))
    }
}

impl Columns {
    pub fn pack(samples: &Samples, scale: Scale) -> Result<Self, FormatError> {
        Ok(Self {
            ticks: Column::pack(&samples.ticks, Scale::Signed)?,
            raws: Column::pack_values(&samples.raws, scale)?,
            marks: runs_of(&samples.marks),
            texts: samples.texts.clone(),
        })
    }

    pub fn unpack(&self) -> Result<Samples, FormatError> {
        let (ticks, raws) = (self.ticks.unpack()?, self.raws.unpack()?);
        let marked: u64 = self.marks.iter().map(|run| u64::from(run.1)).sum();
        if raws.len() != ticks.len() || marked != ticks.len() as u64 {
            return Err(FormatError::Inconsistent);
        }
        let mut marks = Vec::with_capacity(ticks.len());
        for &(mark, count) in &self.marks {
            marks.resize(marks.len() + count as usize, mark);
        }
        Ok(Samples {
            ticks,
            raws,
            marks,
            texts: self.texts.clone(),
        })
    }
}

impl Column {
    fn pack(raws: &[i64], scale: Scale) -> Result<Self, FormatError> {
        let config = ChunkConfig::default();
        let each = raws.iter().copied();
        Ok(match scale {
            _ if raws.len() < FEWEST_FOR_PCO => {
                let before = std::iter::once(0).chain(each.clone());
                Self::Steps(each.zip(before).map(|(a, b)| a.wrapping_sub(b)).collect())
            }
            Scale::Real => {
                let reals: Vec<_> = each.map(|raw| f32::from_bits(raw as u32)).collect();
                Self::Real(Packed(simple_compress(&reals, &config)?))
            }
            Scale::Lreal => {
                let reals: Vec<_> = each.map(|raw| f64::from_bits(raw as u64)).collect();
                Self::Lreal(Packed(simple_compress(&reals, &config)?))
            }
            _ => Self::Whole(Packed(simple_compress(raws, &config)?)),
        })
    }

    fn pack_values(raws: &[i64], scale: Scale) -> Result<Self, FormatError> {
        let plain = Self::pack(raws, scale)?;
        let Some(Ranking { distinct, places }) = Ranking::of(raws, scale)? else {
            return Ok(plain);
        };
        let ranked = Self::Ranked(distinct.into(), Self::pack(&places, Scale::Signed)?.into());
        let size = |column| postcard::to_allocvec::<Self>(column).map(|bytes| bytes.len());
        Ok(if size(&ranked)? < size(&plain)? {
            ranked
        } else {
            plain
        })
    }

    fn unpack(&self) -> Result<Vec<i64>, FormatError> {
        Ok(match self {
            Self::Steps(steps) => {
                let sum = |sum: &mut i64, step: &i64| {
                    *sum = sum.wrapping_add(*step);
                    Some(*sum)
                };
                steps.iter().scan(0, sum).collect()
            }
            Self::Whole(Packed(bytes)) => simple_decompress(bytes)?,
            Self::Real(Packed(bytes)) => {
                let reals = simple_decompress::<f32>(bytes)?.into_iter();
                reals.map(|real| real.to_bits().into()).collect()
            }
            Self::Lreal(Packed(bytes)) => {
                let reals = simple_decompress::<f64>(bytes)?.into_iter();
                reals.map(|real| real.to_bits().cast_signed()).collect()
            }
            Self::Ranked(distinct, places) => look_up(distinct, places.unpack()?)?,
        })
    }
}

pub fn runs_of(marks: &[Mark]) -> Vec<(Mark, u32)> {
    let runs = marks.chunk_by(|one, next| one == next);
    runs.map(|run| (run[0], run.len() as u32)).collect()
}

pub struct Ranking {
    pub distinct: Column,
    pub places: Vec<i64>,
}

impl Ranking {
    /// `None` unless they are reals of which many come again.
    pub fn of(raws: &[i64], scale: Scale) -> Result<Option<Self>, FormatError> {
        if raws.len() < FEWEST_FOR_PCO || !matches!(scale, Scale::Real | Scale::Lreal) {
            return Ok(None);
        }
        let order =
            |a: &i64, b: &i64| (scale.number(*a).total_cmp(&scale.number(*b))).then(a.cmp(b));
        let mut distinct = raws.to_vec();
        distinct.sort_unstable_by(order);
        distinct.dedup();
        if distinct.len() > raws.len() * 3 / 4 {
            return Ok(None);
        }
        let place = |raw| distinct.partition_point(|known| order(known, raw).is_lt()) as i64;
        Ok(Some(Self {
            places: raws.iter().map(place).collect(),
            distinct: Column::pack(&distinct, scale)?,
        }))
    }
}

/// Undoes a [`Ranking`].
pub fn look_up(distinct: &Column, mut places: Vec<i64>) -> Result<Vec<i64>, FormatError> {
    let distinct = distinct.unpack()?;
    for place in &mut places {
        *place = *(distinct.get(*place as usize)).ok_or(FormatError::Inconsistent)?;
    }
    Ok(places)
}
