//! A program's tree of types as it was recorded, by which a later furrow with another layout or
//! library still finds each value of a checkpoint. Labels and comments are left out.

use std::collections::HashMap;

use crate::image::{
    Bounds, Elementary, Flavour, Kind, Member, Notes, POINTER_SIZE, Position, Retention, Section,
    Symbols, Type, TypeId,
};
use crate::scan::tape::{Malformed, Sink, Source};

/// Recordings hold places in these lists, so what is new goes last.
const FLAVOURS: [Flavour; 5] = [
    Flavour::Struct,
    Flavour::Union,
    Flavour::Block,
    Flavour::Program,
    Flavour::List,
];
const SECTIONS: [Section; 7] = [
    Section::Local,
    Section::Input,
    Section::Output,
    Section::InOut,
    Section::Global,
    Section::Located,
    Section::Hidden,
];
const RETENTIONS: [Retention; 3] = [Retention::Inherit, Retention::Retain, Retention::NonRetain];
const DEEPEST: u32 = 1000;

/// The types that the root can reach, each after those that it contains.
#[derive(Default)]
struct Numbering {
    order: Vec<TypeId>,
    numbers: HashMap<TypeId, u32>,
    targets: Vec<TypeId>,
}

impl Numbering {
    fn add(&mut self, symbols: &Symbols, id: TypeId) {
        if self.numbers.contains_key(&id) {
            return;
        }
        match &symbols.ty(id).kind {
            Kind::Array { element, .. } => self.add(symbols, *element),
            Kind::Record { members, .. } => members.iter().for_each(|it| self.add(symbols, it.ty)),
            Kind::Pointer { target } => self.targets.extend(*target),
            _ => {}
        }
        self.numbers.insert(id, self.order.len() as u32);
        self.order.push(id);
    }
}

fn place<T: PartialEq>(list: &[T], item: &T) -> usize {
    list.iter().position(|it| it == item).unwrap_or_default()
}

pub fn write(symbols: &Symbols, out: &mut Vec<u8>) {
    let (mut numbering, root) = (Numbering::default(), symbols.root().ty);
    numbering.targets.push(root);
    while let Some(next) = numbering.targets.pop() {
        numbering.add(symbols, next);
    }
    let number = |id: &TypeId| u64::from(numbering.numbers[id]);
    out.count(numbering.order.len());
    for ty in numbering.order.iter().map(|id| symbols.ty(*id)) {
        out.text(&ty.name);
        out.number(ty.size.into());
        match &ty.kind {
            Kind::Elementary(base) => {
                out.number(0);
                out.text(base.name());
            }
            Kind::Subrange { base, range } => {
                out.number(1);
                out.text(base.name());
                out.text(&range.start().to_string());
                out.text(&range.end().to_string());
            }
            Kind::Enum { base, values } => {
                out.number(2);
                out.text(base.name());
                out.count(values.len());
                for (name, value) in values {
                    out.text(name);
                    out.text(&value.to_string());
                }
            }
            Kind::String { capacity, wide } => {
                out.number(3);
                out.number((*capacity).into());
                out.flag(*wide);
            }
            Kind::Array { element, bounds } => {
                out.number(4);
                out.number(number(element));
                out.count(bounds.len());
                for bounds in bounds {
                    out.signed(bounds.low);
                    out.number(bounds.count.into());
                }
            }
            Kind::Record { flavour, members } => {
                out.number(5);
                out.count(place(&FLAVOURS, flavour));
                out.count(members.len());
                for member in members {
                    out.text(&member.name);
                    out.number(number(&member.ty));
                    let (Position::Offset(at) | Position::Address(at)) = member.position;
                    out.flag(matches!(member.position, Position::Offset(_)));
                    out.number(at.into());
                    out.count(place(&SECTIONS, &member.section));
                    out.count(place(&RETENTIONS, &member.retention));
                    out.flag(member.constant);
                }
            }
            Kind::Pointer { target } => {
                out.number(6);
                out.number(target.as_ref().map_or(0, |it| number(it) + 1));
            }
        }
    }
    out.number(number(&root));
}

/// Refuses any by which a variable would lie outside an image of `size` bytes.
pub fn read(source: &mut Source, size: u32) -> Result<Symbols, Malformed> {
    let types = source.list(|it| {
        Ok(Type {
            name: it.string()?,
            size: it.small()?,
            kind: read_kind(it)?,
        })
    })?;
    let root = source.small()?;
    let mut reaches = Vec::new();
    for ty in &types {
        reaches.push(reach(ty, &types, &reaches, size).ok_or(Malformed)?);
    }
    match reaches.get(root as usize) {
        Some(reach) if reach.bytes <= size => Ok(Symbols::new(types, TypeId(root))),
        _ => Err(Malformed),
    }
}

fn read_kind(source: &mut Source) -> Result<Kind, Malformed> {
    let base = |it: &mut Source| Elementary::named(it.text()?).ok_or(Malformed);
    let whole = |it: &mut Source| it.text()?.parse::<i128>().or(Err(Malformed));
    Ok(match source.number()? {
        0 => Kind::Elementary(base(source)?),
        1 => Kind::Subrange {
            base: base(source)?,
            range: whole(source)?..=whole(source)?,
        },
        2 => Kind::Enum {
            base: base(source)?,
            values: source.list(|it| Ok((it.string()?, whole(it)?)))?,
        },
        3 => Kind::String {
            capacity: source.small()?,
            wide: source.flag()?,
        },
        4 => Kind::Array {
            element: TypeId(source.small()?),
            bounds: source.list(|it| {
                let (low, count) = (it.signed()?, it.small()?);
                Ok(Bounds { low, count })
            })?,
        },
        5 => Kind::Record {
            flavour: source.choice(&FLAVOURS)?,
            members: source.list(|it| {
                Ok(Member {
                    name: it.string()?,
                    ty: TypeId(it.small()?),
                    position: match it.flag()? {
                        true => Position::Offset(it.small()?),
                        false => Position::Address(it.small()?),
                    },
                    section: it.choice(&SECTIONS)?,
                    retention: it.choice(&RETENTIONS)?,
                    constant: it.flag()?,
                    notes: Notes::default(),
                })
            })?,
        },
        6 => Kind::Pointer {
            target: source.small()?.checked_sub(1).map(TypeId),
        },
        _ => return Err(Malformed),
    })
}

/// How far a variable extends from its own address, and how deeply it nests.
#[derive(Clone, Copy)]
struct Reach {
    bytes: u32,
    depth: u32,
}

/// `earlier` has the types before this one. `None` if it cannot be right.
fn reach(ty: &Type, all: &[Type], earlier: &[Reach], image: u32) -> Option<Reach> {
    let (mut bytes, mut depth) = (ty.size, 0);
    let is_sound = match &ty.kind {
        Kind::Elementary(base) | Kind::Subrange { base, .. } | Kind::Enum { base, .. } => {
            ty.size == base.size()
        }
        Kind::String { capacity, wide } => *capacity < ty.size >> u32::from(*wide),
        Kind::Pointer { target } => {
            ty.size == POINTER_SIZE && target.is_none_or(|it| (it.0 as usize) < all.len())
        }
        Kind::Array { element, bounds } => {
            let inner = earlier.get(element.0 as usize)?;
            let count = (bounds.iter()).try_fold(1_u32, |all, it| {
                it.low.checked_add(i64::from(it.count) - 1)?;
                all.checked_mul(it.count)
            })?;
            if let Some(last) = count.checked_sub(1) {
                let start = last.checked_mul(all[element.0 as usize].size)?;
                bytes = bytes.max(start.checked_add(inner.bytes)?);
            }
            depth = inner.depth + 1;
            !bounds.is_empty()
        }
        Kind::Record { members, .. } => {
            for member in members {
                let inner = earlier.get(member.ty.0 as usize)?;
                match member.position {
                    Position::Offset(at) => bytes = bytes.max(at.checked_add(inner.bytes)?),
                    Position::Address(at) if at.checked_add(inner.bytes)? > image => return None,
                    Position::Address(_) => {}
                }
                depth = depth.max(inner.depth + 1);
            }
            true
        }
    };
    (is_sound && depth <= DEEPEST).then_some(Reach { bytes, depth })
}
