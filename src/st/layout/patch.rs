//! Values kept as patches over zeroed bytes, so that a huge array costs one entry.

use std::rc::Rc;

#[derive(Clone, Debug)]
pub enum Patch {
    Bytes(u32, Vec<u8>),
    /// The offset of a byte, the number of a bit in it, and its value.
    Bit(u32, u32, bool),
    Repeat {
        offset: u32,
        count: u32,
        stride: u32,
        patches: Rc<[Patch]>,
    },
}

/// What lies outside `bytes` is dropped: that happens only after an error in a layout.
pub fn apply(patches: &[Patch], bytes: &mut [u8]) {
    for patch in patches {
        let (Patch::Bytes(offset, _) | Patch::Bit(offset, ..) | Patch::Repeat { offset, .. }) =
            patch;
        let Some(bytes) = bytes.get_mut(*offset as usize..) else {
            continue;
        };
        match patch {
            Patch::Bit(_, bit, value) => {
                if let Some(byte) = bytes.first_mut() {
                    *byte = *byte & !(1 << bit) | u8::from(*value) << bit;
                }
            }
            Patch::Bytes(_, new) => {
                if let Some(bytes) = bytes.get_mut(..new.len()) {
                    bytes.copy_from_slice(new);
                }
            }
            Patch::Repeat {
                count,
                stride,
                patches,
                ..
            } => {
                let elements = bytes.chunks_mut((*stride as usize).max(1));
                elements
                    .take(*count as usize)
                    .for_each(|element| apply(patches, element));
            }
        }
    }
}

pub fn repeat(offset: u32, count: u32, stride: u32, patches: Rc<[Patch]>) -> Option<Patch> {
    (!patches.is_empty()).then_some(Patch::Repeat {
        offset,
        count,
        stride,
        patches,
    })
}
